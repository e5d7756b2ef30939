# Kahali and Scholte, section 2: deterministic, asymmetric and stochastic cycles.

cycles = Study("cycles")


rule cycles_simulate:
    output:
        cycles.frames("shapes", "decompositions", "claims"),
    log:
        cycles.log("simulate"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=cycles.job("simulate", *cycles.config, seed=True),
    shell:
        RUN


rule cycles_present:
    input:
        cycles.frames("shapes", "decompositions"),
    output:
        cycles.figures(),
    log:
        cycles.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=cycles.job("present", "variances"),
    shell:
        DRAW
