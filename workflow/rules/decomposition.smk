# Trend and cycle of GDP, seasonal adjustment of production, and long memory.

decomposition = Study("decomposition")


rule decomposition_estimate:
    input:
        decomposition.data("macro_file"),
        decomposition.data("production_file"),
    output:
        decomposition.frames(
            "gdp", "gdp_estimates", "production", "production_estimates", "memory", "claims"
        ),
    log:
        decomposition.log("estimate"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=decomposition.job("estimate", "smoothing", "interval", "long_memory"),
    shell:
        RUN


rule decomposition_present:
    input:
        decomposition.frames("gdp", "gdp_estimates", "production", "production_estimates", "memory"),
    output:
        decomposition.figures(),
        decomposition.tables(),
    log:
        decomposition.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=decomposition.job("present", "interval"),
    shell:
        DRAW
