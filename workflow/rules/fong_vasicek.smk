# The filtering chapter: Fong and Vasicek's short rate under the EKF, the UKF and particles.

fong_vasicek = Study("fong_vasicek")


rule fong_vasicek_estimate:
    input:
        fong_vasicek.data(),
    output:
        fong_vasicek.frames("estimates", "filtered", "errors", "example", "claims"),
    log:
        fong_vasicek.log("estimate"),
    threads: 1
    resources:
        mem_mb=600,
        runtime=10,
    params:
        job=fong_vasicek.job(
            "estimate",
            *READING,
            "periods_a_year",
            "cushion",
            "guess",
            "grid",
            "particles",
            "simulation",
            seed=True,
        ),
    shell:
        RUN


rule fong_vasicek_present:
    input:
        fong_vasicek.frames("estimates", "filtered", "errors", "example"),
    output:
        fong_vasicek.figures(),
        fong_vasicek.tables(),
    log:
        fong_vasicek.log("present"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=fong_vasicek.job("present"),
    shell:
        DRAW
