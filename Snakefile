# Replicate the texts: `snakemake --cores 2`, or name a study: `snakemake --cores 2 nile`.

from pathlib import Path

BASE = Path(workflow.basedir)


configfile: str(BASE / "config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/_setup.smk"


# Each other file in workflow/rules is a study.
for rule_file in sorted(BASE.glob("workflow/rules/[!_]*.smk")):

    include: str(rule_file)


include: "workflow/rules/_analyses.smk"
include: "workflow/rules/_summary.smk"


rule all:
    default_target: True
    input:
        rules.compile_kernels.output,
        rules.check.output,
        rules.analyses.input,
