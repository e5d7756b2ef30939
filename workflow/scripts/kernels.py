"""Compile the library's kernels into their cache, once, before the jobs fan out."""

import runpy

from frame.job import Job


def main(job: Job) -> None:
    runpy.run_module("nilometer.model.warmup", run_name="__main__")
    job.outputs[0].touch()
