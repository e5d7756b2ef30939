# Shephard's exactly solvable cases on the S&P 500: volatility regimes and the local scale filter.

volatility_regimes = Study("volatility_regimes")


rule volatility_regimes_estimate:
    input:
        volatility_regimes.data(),
    output:
        volatility_regimes.frames("likelihoods", "chain", "volatility", "probabilities", "claims"),
    log:
        volatility_regimes.log("estimate"),
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        job=volatility_regimes.job(
            "estimate",
            *READING,
            "kind",
            "demean",
            "most_regimes",
            "shown_regimes",
            "tries",
            "tolerance",
            seed=True,
        ),
    shell:
        RUN


rule volatility_regimes_present:
    input:
        volatility_regimes.frames("likelihoods", "chain", "volatility", "probabilities"),
    output:
        volatility_regimes.figures(),
        volatility_regimes.tables(),
    log:
        volatility_regimes.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=volatility_regimes.job("present"),
    shell:
        DRAW
