# Kahali and Scholte, section 1: the local level model of the Nile's flow.

nile = Study("nile")


rule nile_prepare:
    input:
        nile.data(),
    output:
        nile.frames("data"),
    log:
        nile.log("prepare"),
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        job=nile.job("prepare", *READING),
    shell:
        RUN


rule nile_estimate:
    input:
        nile.frames("data"),
    output:
        nile.frames("estimates", "claims_estimates"),
    log:
        nile.log("estimate"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=nile.job("estimate"),
    shell:
        RUN


rule nile_smooth:
    input:
        nile.frames("data", "estimates"),
    output:
        nile.frames("variances", "kalman", "gaps", "forecast", "claims_kalman"),
    log:
        nile.log("smooth"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=nile.job("smooth", "noise_variance", "level_variance", "interval", "gaps", "forecast"),
    shell:
        RUN


rule nile_simulate:
    input:
        nile.frames("data", "variances", "gaps"),
    output:
        nile.frames("draws", "particles", "paths", "claims_particles"),
    log:
        nile.log("simulate"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=nile.job("simulate", "particles", "paths", seed=True),
    shell:
        RUN


rule nile_present:
    input:
        nile.frames("kalman", "gaps", "forecast", "draws", "particles", "paths"),
    output:
        nile.figures(),
    log:
        nile.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=nile.job("present", "interval", "forecast.interval"),
    shell:
        DRAW
