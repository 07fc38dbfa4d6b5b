# Studies differ in which tables they have, so each set of tables gets its own copy of this rule.
for tables in sorted({tuple(table_names(study)) for study in STUDIES.values()}):

    rule:
        name:
            "aggregate"
            + "_with_".join(["", *sorted(set(tables) & {"hysteresis", "lifetimes", "outcomes", "sensitivity"})])
        input:
            finished_runs,
            stamp("aggregate/{study}"),
        output:
            paths(LAYOUT.table("{study}", table) for table in tables),
        log:
            str(LAYOUT.log("aggregate", "{study}")),
        wildcard_constraints:
            study=one_of(name for name, study in STUDIES.items() if tuple(table_names(study)) == tables),
        localrule: True
        conda:
            own_environment
        params:
            job=job("aggregate", lambda wildcards, output: [wildcards.study, plan().selection_file(wildcards.study)]),
        message:
            "aggregate {wildcards.study}"
        shell:
            "{params.job} >{log:q} 2>&1"


rule claims:
    """Judge the sources' statements against our runs."""
    input:
        paths(PLAN.claim_inputs()),
        stamp("claims"),
    output:
        report(str(LAYOUT.claims), caption="../report/claims.rst", category="Summary"),
    log:
        str(LAYOUT.log("claims")),
    localrule: True
    conda:
        own_environment
    params:
        job=job("claims"),
    message:
        "judge the claims"
    shell:
        "{params.job} >{log:q} 2>&1"
