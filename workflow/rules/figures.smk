for rule_name, endings, its_figures in PLAN.figure_rules():

    rule:
        name:
            rule_name
        input:
            lambda wildcards: paths(PLAN.figure_inputs(wildcards.figure)),
            RULES.stamp("figure/{figure}"),
        output:
            report(
                f"{LAYOUT.figure('{figure}')}.png",
                caption="../report/figure.rst",
                category="Figures",
                labels={"figure": "{figure}"},
            ),
            [f"{LAYOUT.figure('{figure}')}.{ending}" for ending in endings[1:]],
        log:
            str(LAYOUT.log("figures", "{figure}")),
        wildcard_constraints:
            figure=its_figures,
        localrule: True
        conda:
            conda_environment
        params:
            title=lambda wildcards: as_html(PLAN.config.figures[wildcards.figure].title or wildcards.figure),
            caption=lambda wildcards: as_html(PLAN.config.figures[wildcards.figure].caption),
            job=RULES.command("figure"),
        message:
            "draw {wildcards.figure}"
        shell:
            "{params.job} >{log:q} 2>&1"


rule movies:
    """A folder, since the patterns that will occur are not known beforehand."""
    input:
        str(LAYOUT.table("{study}", "clips")),
        RULES.stamp("movies/{study}"),
    output:
        report(
            directory(str(LAYOUT.movies("{study}"))),
            patterns=["{pattern}.mp4"],
            caption="../report/movie.rst",
            category="Movies",
            labels={"study": "{study}", "pattern": "{pattern}"},
        ),
    log:
        str(LAYOUT.log("movies", "{study}")),
    localrule: True
    conda:
        conda_environment
    params:
        job=RULES.command("movies"),
    message:
        "film {wildcards.study}"
    shell:
        "{params.job} >{log:q} 2>&1"
