report: "../report/workflow.rst"


rule html_report:
    input:
        paths(PLAN.report_inputs()),
        RULES.stamp("report"),
    output:
        report(str(LAYOUT.report), caption="../report/page.rst", category="Summary"),
        str(LAYOUT.kept_report(PLAN.config.title)),
    log:
        str(LAYOUT.log("report")),
    localrule: True
    conda:
        conda_environment
    params:
        job=RULES.command("report"),
    message:
        "write the report"
    shell:
        "{params.job} >{log:q} 2>&1"
