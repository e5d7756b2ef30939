"""The flow, in the config's window."""

from frame.job import Job

from ..reading import read_input


def main(job: Job) -> None:
    job.write("data", read_input(job).rename("flow"))
