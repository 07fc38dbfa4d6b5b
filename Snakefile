# Parameter studies of collective motion. README.md says how to run them, docs/studies.md how to write one.

from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"


rule all:
    input:
        lambda wildcards: paths(RULES.divided.targets()),
    localrule: True


include: "workflow/rules/simulate.smk"
include: "workflow/rules/rounds.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
