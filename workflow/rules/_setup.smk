# What every study's rule file may use: Study, RUN, DRAW and KERNELS.

import sys
from contextlib import suppress
from functools import partial

sys.path.insert(0, str(BASE / "workflow"))

from frame import settings, tracking, usage
from frame.study import Project
from frame.study import Study as ProjectStudy

if not workflow.remote_exec:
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

# `ancient` makes jobs wait for the compiler without rerunning each time that it does.
KERNELS = ancient(f"{STATE}/kernels.compiled")


rule compile_kernels:
    output:
        f"{STATE}/kernels.compiled",
    log:
        PROJECT.path("logs/compile_kernels.log"),
    priority: 100
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        job=PROJECT.job("kernels"),
    shell:
        RUN
