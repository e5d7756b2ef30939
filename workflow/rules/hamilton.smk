# Hamilton's Markov-switching model of US GNP growth.

hamilton = Study("hamilton")


rule hamilton_estimate:
    input:
        hamilton.data(),
    output:
        hamilton.frames("estimates", "regimes", "claims"),
    log:
        hamilton.log("estimate"),
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        job=hamilton.job("estimate", *READING, "order", "tries", "recessions", seed=True),
    shell:
        RUN


rule hamilton_present:
    input:
        hamilton.frames("estimates", "regimes"),
    output:
        hamilton.figures(),
        hamilton.tables(),
    log:
        hamilton.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=hamilton.job("present"),
    shell:
        DRAW
