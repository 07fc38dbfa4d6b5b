"""Build the report."""

from pathlib import Path

from flocksweep.files import replacing
from flocksweep.report.page import build_page
from flocksweep.study.config import Config
from flocksweep.study.layout import Layout


def main(config_file: Path) -> None:
    config = Config.model_validate_json(config_file.read_bytes())
    layout, page = Layout(config.results), build_page(config)
    for path in (layout.kept_report(config.title), layout.report):
        with replacing(path) as partial:
            partial.write_bytes(page)
