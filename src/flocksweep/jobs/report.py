"""Build the report."""

from pathlib import Path

from flocksweep.files import replacing
from flocksweep.study.config import Config
from flocksweep.study.layout import Layout


def main(config_file: Path) -> None:
    config = Config.model_validate_json(config_file.read_bytes())
    figures = "".join(f'<img src="figures/{name}.png" alt="{name}">' for name in config.figures)
    with replacing(Layout(config.results).report) as partial:
        partial.write_text(f"<!doctype html>{figures}", encoding="utf-8")
