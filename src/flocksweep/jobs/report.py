"""Build the report."""

from pathlib import Path

from flocksweep.files import replacing
from flocksweep.jobs.reading import read_config, with_finished
from flocksweep.report.page import build_page
from flocksweep.study.layout import Layout


def main(config_file: Path) -> None:
    config = read_config(config_file)
    config = with_finished(config, config.studies)
    layout, page = Layout(config.results), build_page(config)
    for path in (layout.kept_report(config.title), layout.report):
        with replacing(path) as partial:
            partial.write_bytes(page)
