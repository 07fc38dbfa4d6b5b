"""Build the report."""

import json
import os
from pathlib import Path

from PIL import Image

from flocksweep.plotting.report.page import MOST_BYTES, build_page
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_table
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.config import Config
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing
from flocksweep.workflow.jobs.reading import read_config, with_finished


def build_report(config: Config, most_bytes: int = MOST_BYTES) -> bytes:
    """Return the report's HTML, from the tables and figures in a finished config's results folder."""
    layout = Layout(config.results)

    def open_figure(name: str) -> Image.Image:
        return open_picture(Path(f"{layout.figure(name)}.png"))

    def open_picture(path: Path) -> Image.Image:
        try:
            with Image.open(path) as file:
                return file.convert("RGB")
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error}); delete it and run the workflow again") from None

    judged_claims = read_table(layout.claims).to_pylist() if config.claims else []
    fits = {}
    for name in config.fits:
        picture = open_picture(layout.fit(name).with_suffix(".png"))
        try:
            fits[name] = json.loads(layout.fit(name).read_bytes()), picture
        except ValueError:
            raise InputError(f"{layout.fit(name)} is damaged; delete it and run the workflow again") from None
    return build_page(config, studies_on_disk(config), judged_claims, open_figure, most_bytes, fits)


def main(config_file: Path) -> None:
    """Write report.html, and the copy that is kept under the config's title."""
    config = read_config(config_file)
    config = with_finished(config, config.studies)
    layout = Layout(config.results)
    page = build_report(config)
    kept = layout.kept_report(config.title)
    with replacing(kept) as partial:
        partial.write_bytes(page)
    with replacing(layout.report) as partial:
        try:
            os.link(kept, partial)  # one file under two names
        except OSError:  # not every disk has hard links
            partial.write_bytes(page)
