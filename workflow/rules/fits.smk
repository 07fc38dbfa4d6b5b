rule fit:
    """Judge a recording by the runs of its fit, and estimate the parameters."""
    input:
        paths(LAYOUT.table("{study}", table) for table in ("alignment", "summaries")),
        RULES.stamp("fit/{study}"),
    output:
        paths(PLAN.fit_outputs("{study}")),
    log:
        str(LAYOUT.log("fit", "{study}")),
    wildcard_constraints:
        study=one_of(PLAN.config.fits),
    conda:
        conda_environment
    resources:
        mem_mb=RULES.request(Plan.fit_memory_mb),
        runtime=RULES.request(Plan.fit_minutes),
    params:
        job=RULES.command("fit"),
    message:
        "fit {wildcards.study}"
    shell:
        "{params.job} >{log:q} 2>&1"
