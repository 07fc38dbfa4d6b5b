"""Draw one figure."""

from pathlib import Path

from flocksweep.plotting.sheet import draw
from flocksweep.plotting.style import save, styled
from flocksweep.store.layout import Layout
from flocksweep.workflow.jobs.reading import read_config, with_finished


def main(config_file: Path, name: str) -> None:
    config = read_config(config_file)
    config = with_finished(
        config, {study for panel in config.figures[name].panels if panel.kind != "vision" for study in panel.study}
    )
    spec = config.figures[name]
    with styled(*spec.style):
        save(draw(config, name), Layout(config.results).figure(name), spec.extensions)
