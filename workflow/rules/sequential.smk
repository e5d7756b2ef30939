# Shephard's experiments with importance sampling and resampling, and a comparison of filters.

sequential = Study("sequential")


rule sequential_gaussian:
    output:
        sequential.frames("growth", "resampled", "claims_gaussian"),
    log:
        sequential.log("gaussian"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=sequential.job("gaussian", "sigma", "length", "importance", "resampling", seed=True),
    shell:
        RUN


rule sequential_simulate:
    output:
        sequential.frames("data", "cloud"),
    log:
        sequential.log("simulate"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=sequential.job("filters:simulate", "sv", "noisy", seed=True),
    shell:
        RUN


rule sequential_replicate:
    input:
        sequential.frames("data"),
    output:
        sequential.frames("paths_{batch}", "errors_{batch}"),
    log:
        sequential.log("replicate_{batch}"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=sequential.job("filters:replicate", "sv", "noisy", "comparison", "batches", seed=True),
    shell:
        RUN


rule sequential_summarise:
    input:
        expand(rules.sequential_replicate.output, batch=range(sequential.config["batches"])),
    output:
        sequential.frames("spread", "comparison", "claims_filters"),
    log:
        sequential.log("summarise"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=sequential.job("summarise", "sv.particles"),
    shell:
        RUN


rule sequential_present:
    input:
        sequential.frames("growth", "resampled", "cloud", "spread", "comparison"),
    output:
        sequential.figures(),
        sequential.tables(),
    log:
        sequential.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=sequential.job("present"),
    shell:
        DRAW
