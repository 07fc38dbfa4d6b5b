import warnings

import numpy as np
import pandas as pd
import pytest

import flocksweep as fs
from flocksweep.support.errors import InputError
from flocksweep.trajectory import frames_too_far_apart

ENDINGS = (".csv", ".parquet", ".dump")


def walks(dimensions=2, **keys):
    positions = np.random.default_rng(0).uniform(0, 0.5, (6, 4, dimensions)).cumsum(axis=0)
    return fs.Trajectory(positions, **keys)


def with_gaps():
    positions = walks().positions.copy()
    positions[0, 0] = positions[2] = positions[3:, 3] = np.nan
    positions[4, 1] += 1000  # a jump that would be taken out of a tracker's file
    return fs.Trajectory(positions, interval=0.04)


TRAITS = {"size": np.arange(4) / 7, "goal": np.eye(4)[:, :2], "rank": np.arange(4), "leads": np.arange(4) == 1}
RUNS = {
    "open": walks,
    "box": lambda: walks(box=7.5, interval=0.3, steps=[0, 1, 4, 7, 10, 13]),
    "cube": lambda: walks(3, box=7.5),
    "flat in 3D": lambda: fs.Trajectory(walks(3).positions * [1, 1, 0]),
    "walls": lambda: walks(walls=fs.Rectangle((-1, 0), (5, 4))),
    "rectangle": lambda: walks(3, box=(7, 8, 9)),
    "channel": lambda: walks(box=(7, 0), walls=fs.Rectangle((0, 0), (7, 4))),
    "history": lambda: walks(history={"age": np.arange(24).reshape(6, 4), "heading": -walks().positions}),
    "traits with gaps": lambda: fs.Trajectory(with_gaps().positions, traits=TRAITS),
    "gaps": with_gaps,
    "roles": lambda: walks(roles=["prey", "prey", "NA", "1"], traits=TRAITS),
    "headings": lambda: walks(headings=walks().positions[::-1], velocities=-walks().positions),
    "one frame": lambda: walks()[-1:],
    "simulated": lambda: fs.simulate("vicsek", {"n": 5}, 7, every=3),
}


def saved_and_read(run, file, **options):
    run.save(file)
    return fs.read_tracks(file, **options)


@pytest.mark.filterwarnings("ignore::flocksweep.support.errors.TooLittleWarning")
@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("name", RUNS)
def test_a_saved_run_is_read_back(tmp_path, caplog, name, ending):
    run = RUNS[name]()
    read = saved_and_read(run, tmp_path / f"run{ending}")
    np.testing.assert_array_equal(read.positions, run.positions)
    np.testing.assert_array_equal(read.steps, run.steps)
    present = np.isfinite(run.positions)
    for vectors in ("velocities", "headings"):
        np.testing.assert_allclose(getattr(read, vectors)[present], getattr(run, vectors)[present], rtol=1e-9)
    assert (read.box, read.walls, read.interval, read.roles) == (run.box, run.walls, run.interval, run.roles)
    np.testing.assert_equal(read.traits, run.traits)
    np.testing.assert_equal(read.history, run.history)
    assert not caplog.records


@pytest.mark.parametrize("ending", ENDINGS[:2])
def test_a_table_also_keeps_round_walls_words_and_names_that_clash(tmp_path, ending):
    traits = {"mood": np.array(["calm", "NaN", "a, b", "07"]), "x": np.arange(4.0), "leads": TRAITS["leads"]}
    traits["stress"] = np.arange(16.0).reshape(4, 2, 2)
    run = walks(walls=fs.Circle((1, 1), 5), obstacles=[fs.Rectangle((4, 0), (5, 1))], traits=traits | {"timer": 3})
    read = saved_and_read(run, tmp_path / f"run{ending}")
    assert (read.walls, read.obstacles) == (run.walls, run.obstacles)
    np.testing.assert_equal(read.traits, traits)
    assert read.traits["leads"].dtype == bool


def test_a_dump_says_what_it_cannot_hold(tmp_path):
    run = walks(walls=fs.Circle((1, 1), 5), traits={"mood": np.array(list("abcd"))})
    with pytest.warns(UserWarning, match="cannot hold the trait mood, which is text, round walls"):
        assert saved_and_read(run, tmp_path / "run.dump").walls is None


def test_a_dump_has_the_layout_that_lammps_writes(tmp_path):
    fs.Trajectory([[[1, 2]], [[1, 3]]], box=5, roles=["top dog"]).save(tmp_path / "run.dump")
    assert (tmp_path / "run.dump").read_text().splitlines()[10:] == [
        *("ITEM: TIMESTEP", "1", "ITEM: NUMBER OF ATOMS", "1"),
        *("ITEM: BOX BOUNDS pp pp pp", "0.0 5.0", "0.0 5.0", "-0.5 0.5"),
        *("ITEM: ATOMS id type x y z vx vy mux muy time element", "1 1 1.0 3.0 0 0.0 1.0 0.0 1.0 1.0 top_dog"),
    ]


def test_ovito_opens_a_dump(tmp_path):
    ovito_io = pytest.importorskip("ovito.io", reason="OVITO is not installed", exc_type=ImportError)
    run = fs.Trajectory(with_gaps().positions, box=2000, roles=["a", "a", "b", "a"], traits=TRAITS)
    run.save(tmp_path / "run.dump")
    pipeline = ovito_io.import_file(tmp_path / "run.dump")
    assert [pipeline.compute(frame).particles.count for frame in range(6)] == [3, 4, 0, 3, 3, 3]
    frame = pipeline.compute(1)
    np.testing.assert_allclose(frame.particles.positions[:, :2], run.positions[1])
    np.testing.assert_allclose(frame.particles["size"], TRAITS["size"], rtol=1e-6)
    types = frame.particles.particle_types
    assert tuple(types.type_by_id(each).name for each in types) == run.roles
    assert frame.cell[0, 0] == 2000


def test_the_long_table_has_a_row_for_each_particle_in_each_frame(tmp_path):
    run = walks(interval=0.5, steps=np.arange(10, 22, 2), roles=list("aabb"), traits={"goal": TRAITS["goal"]})
    table = run.to_frame()
    assert " ".join(table) == "frame step time id x y vx vy heading_x heading_y role goal_x goal_y"
    assert table.iloc[4 * 3 + 2, :6].tolist() == [3, 16, 4.0, 2, *run.positions[3, 2]]
    run.save(tmp_path / "run.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "run.csv")[list(table)], table)
    table.to_csv(tmp_path / "plain.csv", index=False)
    plain = fs.read_tracks(tmp_path / "plain.csv")
    np.testing.assert_allclose(plain.positions, run.positions)
    assert plain.interval == pytest.approx(0.5)


def test_a_trait_that_changed_is_not_claimed_for_earlier_frames(tmp_path):
    def step(flock, p, rng):
        flock.positions += flock.velocities
        flock.traits["mood"] = np.full(p.n, "late" if flock.step else "early")

    model = fs.step_model(step, {"n": 2}, traits=lambda p, rng: {"mood": np.full(p.n, "new")})
    moods = fs.simulate(model, steps=3).to_frame()["mood"]
    assert moods.isna().tolist() == [True] * 6 + [False] * 2
    assert moods.iloc[-1] == "late"
    read = saved_and_read(fs.simulate(model, steps=3), tmp_path / "run.csv")
    assert read.traits["mood"].tolist() == ["late", "late"]
    with pytest.raises(InputError, match="changed during the run"):
        read[:2].traits["mood"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_frames_that_are_too_far_apart_stay_so(tmp_path, ending):
    run = fs.simulate("vicsek", {"n": 5, "speed": 1}, 12, every=4)
    with warnings.catch_warnings(action="error"):
        assert frames_too_far_apart(saved_and_read(run, tmp_path / f"run{ending}"))


def test_a_recording_keeps_its_ids_and_its_clock(tmp_path):
    lines = [f"{frame},{name},{frame},{y}" for frame in (5, 6, 7) for y, name in enumerate(("al", "007"))]
    (tmp_path / "fish.csv").write_text("\n".join(["frame,id,x,y", *lines]))
    tracks = fs.read_tracks(tmp_path / "fish.csv", fps=25)
    read = saved_and_read(tracks, tmp_path / "again.csv")
    assert (read.ids, read.clock) == (tracks.ids, tracks.clock)


def test_the_user_s_options_replace_the_file_s(tmp_path):
    read = saved_and_read(walks(box=9), tmp_path / "run.parquet", walls="circle:0,0,8", fps=10)
    assert (read.box, read.walls, read.interval) == (None, fs.Circle((0, 0), 8), 0.1)


def test_bad_paths_and_damaged_files_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"saved as \.csv, \.parquet or \.dump"):
        walks().save(tmp_path / "run.xyz")
    file = tmp_path / "run.csv"
    walks().save(file)
    with pytest.raises(InputError, match=r"run\.csv is a file"):
        walks().save(file / "run.csv")
    file.write_text(file.read_text() + file.read_text().splitlines()[-1])
    with pytest.raises(InputError, match="damaged or was edited"):
        fs.read_tracks(file)
