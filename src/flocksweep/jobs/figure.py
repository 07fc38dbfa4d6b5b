"""Draw one figure."""

from pathlib import Path

from flocksweep.figures.sheet import draw
from flocksweep.figures.style import save, use_style
from flocksweep.study.config import Config
from flocksweep.study.layout import Layout


def main(config_file: Path, name: str) -> None:
    config = Config.model_validate_json(config_file.read_bytes())
    use_style()
    save(draw(config, name), Layout(config.results).figure(name))
