# Koopman's slides: the local level model, its reduced form and its weights, and trends.

local_level = Study("local_level")


rule local_level_estimate:
    input:
        local_level.data("macro_file"),
        local_level.data("production_file"),
        local_level.data("yields_file"),
        local_level.data("nile_file"),
    output:
        local_level.frames(
            "quarterly", "bond", "paths", "nile", "acf", "weights", "forms", "claims"
        ),
    log:
        local_level.log("estimate"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=local_level.job("estimate", "simulation", "weights_at", seed=True),
    shell:
        RUN


rule local_level_present:
    input:
        local_level.frames("quarterly", "bond", "paths", "nile", "acf", "weights", "forms"),
    output:
        local_level.figures(),
        local_level.tables(),
    log:
        local_level.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=local_level.job("present", "simulation"),
    shell:
        DRAW
