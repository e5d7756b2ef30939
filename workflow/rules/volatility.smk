# Kahali and Scholte, section 4: stochastic volatility of the S&P 500.

volatility = Study("volatility")


rule volatility_prepare:
    input:
        volatility.data(),
    output:
        volatility.frames("data", "statistics", "claims_data"),
    log:
        volatility.log("prepare"),
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        job=volatility.job("prepare", *READING, "kind", "demean"),
    shell:
        RUN


rule volatility_quasi:
    input:
        volatility.frames("data"),
    output:
        volatility.frames("quasi_estimates", "kalman", "claims_quasi"),
    log:
        volatility.log("quasi"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=volatility.job("quasi", "qml_constant"),
    shell:
        RUN


rule volatility_maximise:
    input:
        volatility.frames("data"),
    output:
        volatility.frames("estimates", "claims_estimates"),
    log:
        volatility.log("maximise"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=20,
    params:
        job=volatility.job("maximise", "nodes", "fit_draws", seed=True),
    shell:
        RUN


rule volatility_importance:
    input:
        volatility.frames("data", "quasi_estimates", "estimates"),
    output:
        volatility.frames("smoothed", "claims_importance"),
    log:
        volatility.log("importance"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=volatility.job("importance", "nodes", "more_nodes", "draws", "benchmark", seed=True),
    shell:
        RUN


rule volatility_simulate:
    input:
        volatility.frames("data", "estimates"),
    output:
        volatility.frames("particles", "log_chi2", "claims_particles"),
    log:
        volatility.log("simulate"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=volatility.job("simulate", "particles", "log_chi2_draws", seed=True),
    shell:
        RUN


rule volatility_present:
    input:
        volatility.frames(
            "data",
            "statistics",
            "quasi_estimates",
            "estimates",
            "kalman",
            "smoothed",
            "particles",
            "log_chi2",
        ),
    output:
        volatility.figures(),
        volatility.tables(),
    log:
        volatility.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=volatility.job("present", "nodes", "more_nodes"),
    shell:
        DRAW
