rule simulate:
    """Run a block of replicates. The batch's index says which points it has, and which code."""
    output:
        str(LAYOUT.batch("{study}", "{batch}") / "{block}.parquet"),
    log:
        str(LAYOUT.log("simulate", "{study}", "{batch}_{block}")),
    priority: 1
    conda:
        conda_environment
    threads: lambda wildcards: STUDIES[wildcards.study].threads
    resources:
        mem_mb=RULES.request(Plan.memory_mb),
        runtime=RULES.request(Plan.minutes),
    params:
        job=RULES.command("simulate"),
    message:
        "simulate {wildcards.study}: {wildcards.block}"
    shell:
        "{params.job} >{log:q} 2>&1"


rule clips:
    """Replay the runs that snapshots, movies and the report show."""
    input:
        lambda wildcards: paths(PLAN.tables(wildcards.study)),
        RULES.stamp("clips/{study}"),
    output:
        str(LAYOUT.table("{study}", "clips")),
    log:
        str(LAYOUT.log("clips", "{study}")),
    conda:
        conda_environment
    threads: lambda wildcards: STUDIES[wildcards.study].threads
    resources:
        mem_mb=RULES.request(Plan.memory_mb),
        runtime=RULES.request(Plan.minutes),
    params:
        job=RULES.command("clips"),
    message:
        "replay examples of {wildcards.study}"
    shell:
        "{params.job} >{log:q} 2>&1"
