"""Build the report."""

import os
from pathlib import Path

from flocksweep.plotting.report.page import build_page
from flocksweep.store.layout import Layout
from flocksweep.support.files import replacing
from flocksweep.workflow.jobs.reading import read_config, with_finished


def main(config_file: Path) -> None:
    config = read_config(config_file)
    config = with_finished(config, config.studies)
    layout, page = Layout(config.results), build_page(config)
    kept = layout.kept_report(config.title)
    with replacing(kept) as partial:
        partial.write_bytes(page)
    with replacing(layout.report) as partial:
        try:
            os.link(kept, partial)  # one file under two names
        except OSError:  # not every disk has hard links
            partial.write_bytes(page)
