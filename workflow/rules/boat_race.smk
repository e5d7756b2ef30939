# Kahali and Scholte, section 3: a time-varying probability that Cambridge wins the Boat Race.

boat_race = Study("boat_race")


rule boat_race_prepare:
    input:
        boat_race.data(),
    output:
        boat_race.frames("data"),
    log:
        boat_race.log("prepare"),
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    params:
        job=boat_race.job("prepare", *READING),
    shell:
        RUN


rule boat_race_mode:
    input:
        boat_race.frames("data"),
    output:
        boat_race.frames("modes", "hits", "claims_mode"),
    log:
        boat_race.log("mode"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=boat_race.job("mode", "sample_end", "forecast_start", "random_walk", "ar"),
    shell:
        RUN


rule boat_race_importance:
    input:
        boat_race.frames("data"),
    output:
        boat_race.frames("signals", "claims_importance"),
    log:
        boat_race.log("importance"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=5,
    params:
        job=boat_race.job(
            "importance", "sample_end", "random_walk", "ar", "mode_draws", "draws", seed=True
        ),
    shell:
        RUN


rule boat_race_present:
    input:
        boat_race.frames("modes", "hits", "signals"),
    output:
        boat_race.figures(),
        boat_race.tables(),
    log:
        boat_race.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=boat_race.job("present", "mode_draws"),
    shell:
        DRAW
