"""Film one run of each pattern that a study found."""

from pathlib import Path

from flocksweep.analysis.examples import columns_for_examples, movie_rows
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.labels import settings_text
from flocksweep.plotting.movies import write_movie
from flocksweep.plotting.pictures import appearance_in_study
from flocksweep.plotting.style import literal
from flocksweep.store.study_data import StudyOnDisk
from flocksweep.support.files import replacing_folder
from flocksweep.workflow.jobs.reading import as_finished, read_study


def main(config_file: Path, name: str) -> None:
    """Write a folder with one movie for each pattern of one study."""
    study, _, layout = read_study(config_file, name)
    study = as_finished(study, layout, name)
    data = StudyOnDisk(layout, name, study)
    rows = data.rows(columns_for_examples(study))
    patterns = {row: pattern for pattern, row in movie_rows(rows, study).items()}
    roles = data.roles()
    ranges = data.trait_ranges()
    with replacing_folder(layout.movies(name)) as folder:
        for clip in data.clips(patterns):
            keys = {key: rows[key][clip.row] for key in (*study.axes, *study.segment_keys, "replicate")}
            title = f"{literal(name)}: {in_words(patterns[clip.row])}\n{settings_text(study, keys, brief=True)}"
            appearance = appearance_in_study(study, clip.row, clip.trajectory, roles, ranges)
            write_movie(folder / f"{patterns[clip.row]}.mp4", clip.trajectory, title, appearance)
