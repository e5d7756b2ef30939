# Barzilai et al.: stochastic volatility of the pound against the dollar, by SPDK.

gbp_usd = Study("gbp_usd")


rule gbp_usd_prepare:
    input:
        gbp_usd.data(),
    output:
        gbp_usd.frames("data", "claims_data"),
    log:
        gbp_usd.log("prepare"),
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        job=gbp_usd.job("prepare", *READING, "kind", "demean"),
    shell:
        RUN


rule gbp_usd_estimate:
    input:
        gbp_usd.frames("data"),
    output:
        gbp_usd.frames("estimates", "smoothed", "claims_estimates"),
    log:
        gbp_usd.log("estimate"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=20,
    params:
        job=gbp_usd.job("estimate", "draws", "fit_draws", seed=True),
    shell:
        RUN


rule gbp_usd_present:
    input:
        gbp_usd.frames("data", "estimates", "smoothed"),
    output:
        gbp_usd.figures(),
        gbp_usd.tables(),
    log:
        gbp_usd.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=gbp_usd.job("present"),
    shell:
        DRAW
