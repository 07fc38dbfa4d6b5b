"""Draw one figure."""

from pathlib import Path

from flocksweep.figures.sheet import draw
from flocksweep.figures.style import save, styled
from flocksweep.jobs.reading import read_config, with_finished
from flocksweep.study.layout import Layout


def main(config_file: Path, name: str) -> None:
    config = read_config(config_file)
    config = with_finished(
        config, {study for panel in config.figures[name].panels if panel.kind != "vision" for study in panel.study}
    )
    spec = config.figures[name]
    with styled(*spec.style):
        save(draw(config, name), Layout(config.results).figure(name), spec.endings)
