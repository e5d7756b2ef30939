# Stock and Watson: the trend of inflation, with stochastic volatility in it and in the noise.

inflation = Study("inflation")


rule inflation_smooth:
    input:
        inflation.data(),
    output:
        inflation.frames("smoothed", "claims"),
    log:
        inflation.log("smooth"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=inflation.job(
            "smooth", *READING, "periods", "model", "particles", "draws", "runs", seed=True
        ),
    shell:
        RUN


rule inflation_present:
    input:
        inflation.frames("smoothed"),
    output:
        inflation.figures(),
        inflation.tables(),
    log:
        inflation.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=inflation.job("present"),
    shell:
        DRAW
