# A target per study, then the ledger, the report and the check that no number fails.

PROJECT.gather(workflow.rules)

for study in PROJECT.studies.values():

    rule:
        name:
            study.name
        input:
            study.products,
            study.ledger_files(),
        output:
            study.path("replication.csv"),
        log:
            study.log("ledger"),
        threads: 1
        resources:
            mem_mb=300,
            runtime=5,
        params:
            job=PROJECT.job("summary:check_study", PROJECT.ledger_settings([study])),
        shell:
            RUN


rule summary:
    input:
        [study.products + study.ledger_files() + study.page_files() for study in PROJECT.chosen()],
    output:
        report(PROJECT.path("replication.csv"), category="Summary"),
        report(PROJECT.path("manifest.json"), category="Summary"),
        PROJECT.path("index.html"),
    log:
        PROJECT.path("logs/summary.log"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=PROJECT.job("summary", PROJECT.ledger_settings(PROJECT.chosen(), whole=True)),
    shell:
        RUN


# Apart from `summary`, so that a failing number leaves the ledger and the report to be read.
rule check:
    input:
        PROJECT.path("replication.csv"),
    output:
        f"{STATE}/ledger.checked",
    log:
        PROJECT.path("logs/check.log"),
    threads: 1
    resources:
        mem_mb=100,
        runtime=5,
    params:
        job=PROJECT.job("summary:check"),
    shell:
        RUN


for each in workflow.rules:
    if each.shellcmd in (RUN, DRAW):
        each.set_input(tracking.marker(PROJECT.state, each.name, refresh=not workflow.remote_exec))


def gather_usage():
    names = {each.name for each in workflow.rules}
    usage.gather(PROJECT.state, names, PROJECT.results / "logs/jobs.csv")


onsuccess:
    gather_usage()
    for line in ANALYSES.tallies():
        logger.warning(line)


onerror:
    usage.require_space()
    with suppress(OSError):
        gather_usage()
