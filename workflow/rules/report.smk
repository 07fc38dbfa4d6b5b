rule html_report:
    localrule: True
    input:
        paths(PLAN.report_inputs()),
        stamp("report"),
    output:
        str(LAYOUT.report),
    log:
        str(LAYOUT.log("report")),
    message:
        "write the report"
    shell:
        "{JOB} report {CONFIG:q} 2>&1 | tee {log:q}"
