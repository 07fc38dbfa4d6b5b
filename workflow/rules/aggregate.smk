# Studies differ in which tables they have, so each set of tables gets its own copy of this rule.
for rule_name, tables, its_studies in RULES.aggregate_rules():

    rule:
        name:
            rule_name
        input:
            RULES.finished_runs,
            RULES.stamp("aggregate/{study}"),
        output:
            paths(LAYOUT.table("{study}", table) for table in tables),
        log:
            str(LAYOUT.log("aggregate", "{study}")),
        wildcard_constraints:
            study=its_studies,
        localrule: True
        conda:
            conda_environment
        params:
            job=RULES.command("aggregate"),
        message:
            "aggregate {wildcards.study}"
        shell:
            "{params.job} >{log:q} 2>&1"


rule claims:
    """Judge the sources' statements against our runs."""
    input:
        paths(PLAN.claim_inputs()),
        RULES.stamp("claims"),
    output:
        report(str(LAYOUT.claims), caption="../report/claims.rst", category="Summary"),
    log:
        str(LAYOUT.log("claims")),
    localrule: True
    conda:
        conda_environment
    params:
        job=RULES.command("claims"),
    message:
        "judge the claims"
    shell:
        "{params.job} >{log:q} 2>&1"
