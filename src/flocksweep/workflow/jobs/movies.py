"""Film one run of each pattern that a study found."""

from pathlib import Path

from flocksweep.analysis.selection import columns_for_examples, movie_rows
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.movies import write_movie
from flocksweep.plotting.style import literal
from flocksweep.plotting.wording import settings_text
from flocksweep.store.clips import read_clips, read_roles
from flocksweep.store.frames import load_rows
from flocksweep.support.files import replacing_folder
from flocksweep.workflow.jobs.reading import as_finished, read_study


def main(config_file: Path, name: str) -> None:
    study, _, layout = read_study(config_file, name)
    study = as_finished(study, layout, name)
    rows = load_rows(layout, name, study, columns_for_examples(study))
    names = {row: pattern for pattern, row in movie_rows(rows, study).items()}
    roles = read_roles(layout.table(name, "clips"))
    with replacing_folder(layout.movies(name)) as folder:
        for clip in read_clips(layout.table(name, "clips"), names):
            keys = {key: rows[key][clip.row] for key in (*study.axes, *study.segment_keys, "replicate")}
            title = f"{literal(name)}: {in_words(names[clip.row])}\n{settings_text(study, keys, brief=True)}"
            write_movie(folder / f"{names[clip.row]}.mp4", clip.trajectory, title, roles)
