"""Keep the clips of a study that snapshots, movies and the report show."""

from pathlib import Path

from flocksweep.jobs.reading import read_config, with_finished
from flocksweep.showing.clip_making import write_clips


def main(config_file: Path, name: str) -> None:
    write_clips(with_finished(read_config(config_file), [name]), name, for_report=True)
