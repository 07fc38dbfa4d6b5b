"""Clips are small, and still show the runs that they are of."""

import numpy as np
import pytest

from flocksweep import Trajectory
from flocksweep.plotting.framing import sample_particles
from flocksweep.run.clips import make_clips
from flocksweep.run.replicates import begin, windows
from flocksweep.store.clips import SCHEMA, Clip, compress_paths, decode_clip, decompress_paths, encode_clip, read_clips
from flocksweep.store.parquet import writing
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.figures import Panel
from flocksweep.study.runs import locate


@pytest.mark.parametrize("size", [2, 4])
def test_compressed_paths_come_back_whole(size):
    limits = np.iinfo(f"i{size}")
    paths = np.random.default_rng(0).integers(limits.min, limits.max, (9, 5, 2), endpoint=True)
    assert np.array_equal(decompress_paths(compress_paths(paths, size), [9, 5, 2]), paths)


@pytest.mark.parametrize("radius", [1e-3, 1, 1e4])
def test_a_stored_mill_is_true_to_a_fraction_of_a_pixel_whatever_its_size_and_strays(tmp_path, radius):
    angles = np.random.default_rng(0).uniform(0, 7, 100) + 0.1 * np.arange(120)[:, None]
    positions = radius * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    positions[:, 0] += 1e4 * radius
    mill, file = Trajectory(positions), tmp_path / "clips.parquet"
    with writing(file, SCHEMA, {}) as writer:
        writer.write_table(encode_clip(Clip(0, 120, 1, mill)))
    [clip] = read_clips(file)
    assert np.ptp(clip.trajectory.positions - positions, axis=(0, 1)).max() < 2 * radius / 2000
    np.testing.assert_allclose(clip.trajectory.headings, mill.headings, atol=1e-3)
    assert file.stat().st_size < 6 * positions.size / 3  # format 1 took six bytes a coordinate


def test_a_sample_of_the_particles_keeps_a_lone_predator():
    roles = ["predator" if index == 7 else "prey" for index in range(900)]
    few = sample_particles(Trajectory(np.arange(1800).reshape(1, 900, 2), roles=roles), 300)
    assert 200 < len(few.roles) <= 300
    assert few.positions[0, few.roles.index("predator")].tolist() == [14, 15]


@pytest.mark.parametrize("name", ["loop", "solid"])
def test_without_the_report_only_a_snapshot_s_frames_are_replayed(run, name):
    where = "step == 300" if name == "solid" else "leg == 'up' and attraction == 1.5"
    panel = Panel(kind="snapshot", study=name, where=where)
    [encoded] = make_clips(studies_on_disk(run.config)[name], run.config.seed, [panel], snapshots_only=True)
    clip = decode_clip(encoded)
    study = run.config.studies[name]
    replicate, point, segment = locate(study, clip.row)
    window = list(windows(study, begin(study, run.config.seed, point, replicate)))[segment]
    assert segment > 1
    assert clip.trajectory.steps.tolist() == window.steps.tolist()
    np.testing.assert_allclose(clip.trajectory.positions, window.positions, atol=2e-3)
