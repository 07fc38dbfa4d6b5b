import html


def as_html(text):
    """A user's text on one line, so that a caption takes it for neither reStructuredText nor HTML."""
    return html.escape(" ".join(text.split()))


rule figure:
    input:
        lambda wildcards: paths(PLAN.figure_inputs(wildcards.figure)),
        stamp("figure/{figure}"),
    output:
        png=report(
            f"{LAYOUT.figure('{figure}')}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf=f"{LAYOUT.figure('{figure}')}.pdf",
    log:
        str(LAYOUT.log("figures", "{figure}")),
    localrule: True
    params:
        title=lambda wildcards: as_html(PLAN.config.figures[wildcards.figure].title or wildcards.figure),
        caption=lambda wildcards: as_html(PLAN.config.figures[wildcards.figure].caption),
    message:
        "draw {wildcards.figure}"
    shell:
        "{JOB} figure {CONFIG:q} {wildcards.figure:q} 2>&1 | tee {log:q}"


rule movies:
    """A folder, since the patterns that will occur are not known beforehand."""
    input:
        str(LAYOUT.table("{study}", "clips")),
        stamp("movies/{study}"),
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
    message:
        "film {wildcards.study}"
    shell:
        "{JOB} movies {CONFIG:q} {wildcards.study:q} 2>&1 | tee {log:q}"
