"""Keep the clips of a study that snapshots, movies and the report show."""

from pathlib import Path

from flocksweep.run.clips import write_clips
from flocksweep.workflow.jobs.reading import read_config, with_finished


def main(config_file: Path, name: str) -> None:
    """Write clips.parquet for one study."""
    write_clips(with_finished(read_config(config_file), [name]), name)
