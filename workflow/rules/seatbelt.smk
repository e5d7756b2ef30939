# The seat belt law: a Gaussian model of drivers, and a Poisson model of van drivers.

seatbelt = Study("seatbelt")


rule seatbelt_estimate:
    input:
        seatbelt.data("file"),
    output:
        seatbelt.frames("drivers", "estimates", "forecasts", "vans", "claims"),
    log:
        seatbelt.log("estimate"),
    threads: 1
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=seatbelt.job(
            "estimate", "start", "end", "law", "interval", "forecast_steps", "draws", seed=True
        ),
    shell:
        RUN


rule seatbelt_present:
    input:
        seatbelt.frames("drivers", "estimates", "forecasts", "vans"),
    output:
        seatbelt.figures(),
        seatbelt.tables(),
    log:
        seatbelt.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=seatbelt.job("present", "law", "interval"),
    shell:
        DRAW
