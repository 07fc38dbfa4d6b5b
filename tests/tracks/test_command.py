import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from flocksweep import InputError, Trajectory, read_tracks
from flocksweep.cli import app
from flocksweep.plotting.recordings import track_timeline
from flocksweep.tracks.summary import label_in_words
from flocksweep.tracks.timeline import make_timeline
from tests.tracks.groups import long_table, mill, school


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long_table(mill(300)).rename(columns={"x": "head"}).to_csv("$mill_$.csv", index=False)
    return tmp_path


def classify(*arguments):
    return CliRunner().invoke(app, ["classify", *arguments], catch_exceptions=False).output


def test_summary_tables_and_figure(folder):
    printed = classify("$mill_$.csv", "--column", "x=head", "--fps", "25", "--window", "150")
    assert "300 frames (12 s), 40 animals in 2D, 0.0% of positions missing" in printed
    assert "frames 0-299  mill" in printed
    out = folder / "results" / "tracks"
    assert pd.read_csv(out / "$mill_$_windows.csv")["end"].tolist() == pytest.approx([6, 12])
    assert pd.read_csv(out / "$mill_$_frames.csv")["rotation"].min() > 0.99
    assert (out / "$mill_$_timeline.png").read_bytes().startswith(b"\x89PNG")


def test_one_frame_gets_measures_but_no_label(folder):
    (folder / "one.csv").write_text("x,y,ux,uy\n1,0,0,1\n0,1,-1,0\n-1,0,0,-1\n0,-1,1,0\n")
    printed = classify("one.csv", "--out", "here")
    assert "alignment 0.000\nrotation  1.000\npattern   cannot be named from a single frame" in printed
    assert (folder / "here" / "one_timeline.pdf").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--column", "head"], "ROLE=NAME"),
        (["--out", "table.csv"], "takes a folder"),
        (["--column", "x=head", "--out", "$mill_$.csv/below"], "cannot write there"),
    ],
)
def test_bad_options(arguments, message):
    with pytest.raises(InputError, match=message):
        classify("$mill_$.csv", *arguments)


def test_many_recordings_get_one_table_and_a_bad_one_stops_no_other(folder):
    for trial, positions in [("a", mill(60, 12, step=0.3)), ("b", school(60, 8))]:
        (folder / trial).mkdir()
        for animal, rows in long_table(positions).groupby("id"):
            rows.drop(columns="id").to_csv(folder / trial / f"fish{animal}.csv")
    (folder / "c.csv").write_text("frame,id,x,y\n0,a,1,2\n0,b,1,2\n0,a,5,5\n")
    with pytest.raises(InputError, match="1 of 3 recordings"):
        classify("a", *map(str, (folder / "b").iterdir()), "c.csv")
    table = pd.read_csv(folder / "results" / "tracks" / "recordings.csv").set_index("recording")
    assert table.loc[["a", "b"], ["animals", "pattern"]].to_numpy().tolist() == [[12, "mill"], [8, "aligned_group"]]
    assert "duplicate" in table.loc["c", "error"]
    assert (folder / "results" / "tracks" / "b_timeline.png").is_file()


def test_a_long_timeline_is_drawn_in_blocks_and_an_outlier_flattens_nothing():
    positions = school(5000, 8)
    positions[2500, 0] += 1e6
    timeline = make_timeline(Trajectory(positions), window=5000)
    _, order, size, _ = track_timeline(timeline, "a.csv").axes
    assert len(order.lines[0].get_xdata()) == 200
    assert size.get_ylim()[1] < 3 * timeline.frames["expanse"].median()


def test_the_figure_shows_the_measures_and_names_each_pattern():
    timeline = make_timeline(Trajectory(np.concatenate([mill(300), school(300)])), window=300)
    strip, order, *_ = track_timeline(timeline, "a.csv").axes
    assert [text.get_text() for text in strip.get_legend().get_texts()] == [
        label_in_words("mill", timeline.windows["variant"][0]),
        "aligned group",
    ]
    for line in order.lines:
        assert line.get_ydata() == pytest.approx(timeline.frames[line.get_label()])
    assert len(order.lines) == 2


def test_the_command_imports_nothing_heavy_until_it_runs():
    script = "import sys, flocksweep.cli.classify; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_trex_s_folders_are_named_by_their_video(folder):
    for video in ["trial_a", "trial_b"]:
        (folder / video / "data").mkdir(parents=True)
        for animal, (x, y) in enumerate(mill(40, 4).transpose(1, 2, 0)):
            np.savez(folder / video / "data" / f"{video}_id{animal}.npz", frame=range(40), X=x, Y=y, frame_rate=[10])
        assert f"{video}: 40 frames (4 s)" in classify(f"{video}/data", "--window", "2s")
    written = sorted(path.name for path in (folder / "results" / "tracks").glob("*_windows.csv"))
    assert written == ["trial_a_windows.csv", "trial_b_windows.csv"]


def test_replacing_another_input_s_results_is_pointed_out(folder):
    for trial in "ab":
        (folder / trial).mkdir()
        np.save(folder / trial / "tracks.npy", mill(40, 4))
    assert "replace" not in classify("a/tracks.npy") + classify("a/tracks.npy")
    assert f"replace those of {folder / 'a' / 'tracks.npy'}" in classify("b/tracks.npy")


def test_a_rectangular_box_is_given_as_a_list(folder):
    positions = school(200)
    sides = np.ptp(positions[0], axis=0) * (5, 3)
    assert (np.ptp(positions, axis=(0, 1)) > sides).any()  # so they cross an edge
    np.save("wrapped.npy", positions % sides)
    np.testing.assert_allclose(read_tracks("wrapped.npy", box=list(sides)).moves, np.diff(positions, axis=0), atol=1e-9)
    assert "aligned group" in classify("wrapped.npy", "--box", f"{sides[0]},{sides[1]}")
    for box in [(9, 9, 3), (9, -1)]:
        with pytest.raises(InputError, match="box must"):
            read_tracks("wrapped.npy", box=box)
    with pytest.raises(InputError, match="128,32"):
        classify("wrapped.npy", "--box", "9x3")
