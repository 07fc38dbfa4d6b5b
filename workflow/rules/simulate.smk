rule simulate:
    """Run a block of replicates. The path holds a hash of the study and the code, so a finished part never goes stale."""
    output:
        str(LAYOUT.parts("{study}", "{version}") / "{block}.parquet"),
    log:
        str(LAYOUT.log("simulate", "{study}", "{version}_{block}")),
    priority: 1
    threads: lambda wildcards: STUDIES[wildcards.study].threads
    resources:
        mem_mb=lambda wildcards, attempt: attempt * PLAN.memory_mb(wildcards.study, wildcards.block),
        runtime=lambda wildcards, attempt: attempt * PLAN.minutes(wildcards.study, wildcards.block),
    message:
        "simulate {wildcards.study}: {wildcards.block}"
    shell:
        "{JOB} simulate {CONFIG:q} {wildcards.study:q} {output:q} 2>&1 | tee {log:q}"


rule clips:
    """Replay the runs that snapshots, movies and the report show."""
    input:
        lambda wildcards: paths(PLAN.tables(wildcards.study)),
        stamp("clips/{study}"),
    output:
        str(LAYOUT.table("{study}", "clips")),
    log:
        str(LAYOUT.log("clips", "{study}")),
    threads: lambda wildcards: STUDIES[wildcards.study].threads
    resources:
        mem_mb=lambda wildcards, attempt: attempt * PLAN.memory_mb(wildcards.study),
        runtime=lambda wildcards, attempt: attempt * PLAN.minutes(wildcards.study),
    message:
        "replay examples of {wildcards.study}"
    shell:
        "{JOB} clips {CONFIG:q} {wildcards.study:q} 2>&1 | tee {log:q}"
