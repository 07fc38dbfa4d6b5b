"""The job that judges a recording by the runs of its fit."""

from pathlib import Path

from flocksweep.run.fitting import Fit
from flocksweep.run.results import load
from flocksweep.store.layout import Layout
from flocksweep.support.errors import InputError, listed
from flocksweep.support.job_log import FOUND, tell
from flocksweep.workflow.jobs.reading import read_config


def main(config_file: Path, name: str) -> None:
    """Write the fit's verdict, tables and figure."""
    config = read_config(config_file)
    keys, layout = config.fits[name], Layout(config.results)
    recording = keys.recording()
    if recording.id != keys.recording_id:
        raise InputError(f"{listed(keys.tracks)} changed while the workflow ran; run it again")
    fit = Fit(recording, keys, load(layout.root / name))
    fit.save(layout.fit(name).parent)
    tell(f"{FOUND}{name}: {'. '.join([fit.verdict, *fit.mismatches[:1]])}")
