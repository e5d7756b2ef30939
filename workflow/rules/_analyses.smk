# The user's own series, under `analyses:` in the config: `snakemake --cores 2 analyses`.

from frame import analyses

ANALYSES = analyses.Analyses(PROJECT)


rule analysis_batch:
    input:
        ANALYSES.file,
    output:
        ANALYSES.tables("batches/{batch}/", "parquet"),
        directory(ANALYSES.path("reports/{batch}")),
    log:
        ANALYSES.path("logs/batch_{batch}.log"),
    wildcard_constraints:
        analysis=r"[^/]+",
        batch=r"\d+",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        job=ANALYSES.batch_job,
    shell:
        DRAW


rule analysis_summary:
    input:
        ANALYSES.batch_outputs,
    output:
        ANALYSES.tables("", "parquet", "csv"),
        ANALYSES.path("index.html"),
    log:
        ANALYSES.path("logs/summary.log"),
    wildcard_constraints:
        analysis=r"[^/]+",
    threads: 1
    resources:
        mem_mb=4000,
        runtime=20,
    params:
        job=ANALYSES.summary_job,
    shell:
        RUN


rule analyses:
    input:
        ANALYSES.products(),
