checkpoint round:
    """Decide where a study with `refine` or `precision` wants its next runs."""
    input:
        lambda wildcards: paths(RULES.divided.round_inputs[wildcards.study, int(wildcards.number)]),
        # Snakemake ignores a new input of a job that waits for a checkpoint. So the tables' stamp stands here too.
        RULES.stamp("aggregate/{study}"),
    output:
        str(LAYOUT.round("{study}", "{version}", "{number}")),
    log:
        str(LAYOUT.log("rounds", "{study}", "{version}_{number}")),
    wildcard_constraints:
        version=RULES.round_pattern,
    priority: 2
    localrule: True
    conda:
        conda_environment
    params:
        job=RULES.command("round"),
    message:
        "choose the runs of {wildcards.study} after round {wildcards.number}"
    shell:
        "{params.job} >{log:q} 2>&1"
