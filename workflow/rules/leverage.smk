# Flury and Shephard: stochastic volatility with leverage, by particle MCMC.

leverage = Study("leverage")


rule leverage_chain:
    input:
        leverage.data(),
    output:
        leverage.frames("chain_{chain}", "run_{chain}"),
    log:
        leverage.log("chain_{chain}"),
    priority: 10  # the longest jobs start first
    threads: 1
    resources:
        mem_mb=500,
        runtime=10 + leverage.config["sampler"]["draws"] // 100,
    params:
        job=leverage.job("chain", *READING, "kind", "demean", "prior", "sampler", seed=True),
    shell:
        RUN


rule leverage_summarise:
    input:
        leverage.data(),
        expand(rules.leverage_chain.output, chain=range(leverage.config["chains"])),
    output:
        leverage.frames("draws", "posterior", "covariance", "volatility", "claims"),
    log:
        leverage.log("summarise"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=leverage.job("summarise", *READING, "kind", "demean", "filter_particles", seed=True),
    shell:
        RUN


rule leverage_present:
    input:
        leverage.frames("draws", "posterior", "covariance", "volatility"),
    output:
        leverage.figures(),
        leverage.tables(),
    log:
        leverage.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=leverage.job("present"),
    shell:
        DRAW
