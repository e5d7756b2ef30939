# The dynamic Nelson-Siegel model of US zero-coupon yields.

yields = Study("yields")


rule yields_estimate:
    input:
        yields.data("file"),
    output:
        yields.frames("factors", "loadings", "curves", "errors", "dynamics", "claims"),
    log:
        yields.log("estimate"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=yields.job("estimate", "start", "end", "maturities"),
    shell:
        RUN


rule yields_present:
    input:
        yields.frames("factors", "loadings", "curves", "errors", "dynamics"),
    output:
        yields.figures(),
        yields.tables(),
    log:
        yields.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=yields.job("present"),
    shell:
        DRAW
