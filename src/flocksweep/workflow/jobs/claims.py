"""Judge the config's claims, and list them with those of other configs in the same results folder."""

from pathlib import Path

import pyarrow as pa

from flocksweep.analysis.claims import judge, tally
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import provenance, read_provenance, read_table, write_table
from flocksweep.store.study_data import StudyOnDisk
from flocksweep.study.config import Config
from flocksweep.workflow.jobs.reading import read_config, with_finished


def _still_holds(layout: Layout, name: str) -> bool:
    """Whether a study's tables are still those that its stored claims were judged on."""
    runs, claims = layout.table(name, "alignment"), layout.table(name, "claims")
    return runs.exists() and read_provenance(runs) == read_provenance(claims)


def _list_all_claims(config: Config, layout: Layout) -> None:
    """This config's studies come first."""
    judged = sorted(file.parent.name for file in layout.root.glob("*/claims.parquet"))
    in_order = dict.fromkeys([*config.studies, *judged])
    files = {name: layout.table(name, "claims") for name in in_order if name in judged and _still_holds(layout, name)}
    about = {"seed": config.seed, "studies": {name: read_provenance(file) for name, file in files.items()}}
    # Tables of an earlier release have no `reason` or `kind`, which are then null.
    table = pa.concat_tables([read_table(file) for file in files.values()], promote_options="default")
    write_table(layout.claims, table, about)


def main(config_file: Path) -> None:
    """Write each study's verdicts, and the list of all of them."""
    config = read_config(config_file)
    config = with_finished(config, {claim.study for claim in config.claims})
    config.check_claims()  # only now are the names of a study's function known
    layout, verdicts = Layout(config.results), []
    for name, study in config.studies.items():
        claims = [single for claim in config.claims if claim.study == name for single in claim.single_claims()]
        if not claims:
            layout.table(name, "claims").unlink(missing_ok=True)
            continue
        rows = StudyOnDisk(layout, name, study).rows(formula for claim in claims for _, formula in claim.formulas())
        judged = [judge(claim, rows, study) for claim in claims]
        verdicts += judged
        write_table(layout.table(name, "claims"), pa.Table.from_pylist(judged), provenance(name, study, config.seed))
    _list_all_claims(config, layout)
    print("Claims:", tally(verdicts))
