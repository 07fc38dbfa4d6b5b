rule figure:
    localrule: True
    input:
        lambda wildcards: paths(PLAN.figure_inputs(wildcards.figure)),
        stamp("figure/{figure}"),
    output:
        png=f"{LAYOUT.figure('{figure}')}.png",
        pdf=f"{LAYOUT.figure('{figure}')}.pdf",
    log:
        str(LAYOUT.log("figures", "{figure}")),
    message:
        "draw {wildcards.figure}"
    shell:
        "{JOB} figure {CONFIG:q} {wildcards.figure:q} 2>&1 | tee {log:q}"


rule movies:
    """A folder, since the patterns that will occur are not known beforehand."""
    localrule: True
    input:
        str(LAYOUT.table("{study}", "clips")),
        stamp("movies/{study}"),
    output:
        directory(str(LAYOUT.movies("{study}"))),
    log:
        str(LAYOUT.log("movies", "{study}")),
    message:
        "film {wildcards.study}"
    shell:
        "{JOB} movies {CONFIG:q} {wildcards.study:q} 2>&1 | tee {log:q}"
