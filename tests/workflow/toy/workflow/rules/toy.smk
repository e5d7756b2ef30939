# A study that needs one tiny kernel, so that the tests of the frame are quick.

toy = Study("toy")


rule toy_draw:
    input:
        toy.data(),
    output:
        toy.frames("draws_{stream}"),
    log:
        toy.log("draw_{stream}"),
    params:
        job=toy.job("draw", "draws", seed=True),
    shell:
        RUN


rule toy_estimate:
    input:
        toy.frames("draws_1", "draws_2"),
    output:
        toy.frames("estimates", "claims"),
    log:
        toy.log("estimate"),
    params:
        job=toy.job("estimate", "scale"),
    shell:
        RUN


rule toy_present:
    input:
        toy.frames("estimates"),
    output:
        toy.figures(),
        toy.tables(),
    log:
        toy.log("present"),
    params:
        job=toy.job("present"),
    shell:
        DRAW
