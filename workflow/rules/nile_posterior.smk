# The posterior of the Nile's local level model, by Gibbs sampling and by Metropolis-Hastings.

nile_posterior = Study("nile_posterior")


rule nile_posterior_sample:
    input:
        nile_posterior.data(),
    output:
        nile_posterior.frames("draws_gibbs", "draws_metropolis", "comparison", "claims"),
    log:
        nile_posterior.log("sample"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=nile_posterior.job(
            "sample", *READING, "priors", "chains", "draws", "burn_in", seed=True
        ),
    shell:
        RUN


rule nile_posterior_present:
    input:
        nile_posterior.frames("draws_gibbs", "draws_metropolis", "comparison"),
    output:
        nile_posterior.figures(),
        nile_posterior.tables(),
    log:
        nile_posterior.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=nile_posterior.job("present"),
    shell:
        DRAW
