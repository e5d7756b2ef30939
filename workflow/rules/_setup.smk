# What every study's rule file may use: Study, RUN, DRAW and READING.

import sys
from contextlib import suppress
from functools import partial

sys.path.insert(0, str(BASE / "workflow"))

from frame import settings, tracking, usage
from frame.study import Project
from frame.study import Study as ProjectStudy

if not workflow.remote_exec:
    usage.require_space()
    tracking.release_stale_locks()

checked = settings.load(BASE, workflow.config_settings.overwrite_config)
config.clear()
config.update(checked)

PROJECT = Project(BASE, config)
Study = partial(ProjectStudy, PROJECT)

PYTHON = sys.executable
RUNNER = str(BASE / "workflow" / "run.py")
STATE = str(PROJECT.state)

# A plain command starts a second sooner than `script:`, which imports Snakemake in each job.
RUN = (
    "{PYTHON:q} {RUNNER:q} --job {params.job:q} --rule {rule} --state {STATE:q} "
    "--threads {threads} --log {log:q} --input {input:q} --output {output:q}"
)
DRAW = f"{RUN} --dpi {config['figures']['dpi']}"

# The config keys that `scripts.reading.read_input` needs.
READING = ("column", "start", "end", "reader")


def local_cores(wildcards):
    return 1 if workflow.non_local_exec or workflow.remote_exec else workflow.cores


# This goes first and takes every core, so other jobs wait for it. It must not be their input: they
# would all rerun after it, or, were it `ancient`, not be checked for changes at all when it runs.
rule compile_kernels:
    output:
        f"{STATE}/kernels.compiled",
    log:
        PROJECT.path("logs/compile_kernels.log"),
    priority: 100
    threads: local_cores
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        job=PROJECT.job("kernels"),
    shell:
        RUN
