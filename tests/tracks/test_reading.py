"""However a file is laid out or saved, it gives the clean file's positions."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from flocksweep import read_tracks
from tests.tracks.groups import long_table, mill, wide_table

POSITIONS = np.round(mill(frames=12, animals=11) * 10 - 5000.3, 2)
LONG = long_table(POSITIONS)
CSV = LONG.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
GERMAN = CSV.replace(",", ";").replace(".", ",")


SAME = {
    "clean": CSV,
    "tabs": CSV.replace(",", "\t"),
    "padded with spaces": re.sub("(?m)^|,", "   ", CSV),
    "spaces around commas": CSV.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas in quotes": LONG.to_csv(index=False, decimal=","),
    "decimal commas in one column": LONG.assign(x=[str(x).replace(".", ",") for x in LONG.x]).to_csv(sep=";"),
    "thousands points": re.sub(r"(\d)(\d{3}),", r"\1.\2,", GERMAN),
    "thousands spaces": re.sub(r"(\d)(\d{3}),", "\\1\u00a0\\2,", GERMAN),
    "thousands commas": re.sub(r"(\d)(\d{3})\.", r"\1,\2.", CSV.replace(",", "\t")),
    "typographic minus": CSV.replace("-", "−"),
    "title": f"Trial 3: frame, id, x, y of each fish\n\n{CSV}",
    "title with more known words": f"# frame time id x y z\n{CSV}",
    "separator hint": f"sep=;\n{GERMAN}",
    "commented header": f"# {CSV}# the end\n",
    "row of units": f"{HEADER}\n,,(px),(px)\n{BODY}",
    "empty rows": CSV.replace("\n3,", "\n\n,,,\n3,"),
    "repeated header": CSV.replace("\n3,0,", f"\n{HEADER}\n3,0,"),
    "separator ends each row": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "two separators end each row": f"{HEADER}\n" + BODY.replace("\n", ",,\n"),
    "frame as index and column": LONG.set_index("frame", drop=False).to_csv(),
    "a row written twice": CSV + BODY.split("\n")[5],
    "body heights": LONG.assign(z=1.6 + LONG.id / 50),
    "times with exponents": LONG.assign(frame=[f"{n / 30:.6e}" for n in LONG.frame]).rename(columns={"frame": "t"}),
    "a collar beside the id": LONG.assign(collar=7, time=LONG.frame, timestamp=LONG.frame, local_time=0),
    "wide with the day of the trial": wide_table(POSITIONS).drop(columns="time").assign(date="2024-05-31"),
    "fenced": f"```csv\n{CSV}```\n",
    "shuffled": LONG.sample(frac=1, random_state=0),
    "other columns": LONG.assign(area=3, note='a, "b"', vx=1, vy=0)[["y", "note", "vx", "vy", "id", "frame", "x"]],
    "flat z": LONG.assign(z=0),
    "empty z": LONG.assign(z=np.nan),
    "named animals": LONG.assign(id=[f"fish {n}" for n in LONG.id]),
    "ids that begin like comments": LONG.assign(id=[f"#{n}" for n in LONG.id])[["id", "frame", "x", "y"]],
    "every tenth frame": LONG.assign(frame=LONG.frame * 10 + 10**12),
    "seconds": LONG.assign(frame=np.round(LONG.frame / 30, 2)).rename(columns={"frame": "t"}),
    "dates": LONG.assign(frame=pd.to_datetime(LONG.frame * 40, unit="ms")).rename(columns={"frame": "timestamp"}),
    "times of day": LONG.assign(frame=[f"14:30:{n:02}" for n in LONG.frame]).rename(columns={"frame": "time"}),
    "R's row names": '"frame" "id" "x" "y"\n' + re.sub(r"(?m)^(\d+)", r'"\1"', LONG.to_csv(sep=" ", header=False)),
    "a row of totals": CSV + "726,Total,90,90\n",
    "R's row numbers": LONG.assign(X=LONG.index + 1),
    "wide with repeated names": wide_table(POSITIONS).rename(
        columns=lambda name: re.sub(r"(\d+)", lambda number: f".{int(number[1]) - 1}", name).removesuffix(".0")
    ),
    "wide with R's names": wide_table(POSITIONS).rename(columns=lambda name: re.sub(r"(\D)(\d+)", r"X\2_\1", name)),
    **{
        f"positions as {form}": LONG[["frame", "id"]].assign(pos=[form.format(*xy) for xy in POSITIONS.reshape(-1, 2)])
        for form in ["({}, {})", "[ {}  {}]", "(np.float64({}), np.float64({}))", "array([{}, {}])", "c({}, {})"]
    },
    "wide": wide_table(POSITIONS),
    "wide with dotted names": wide_table(POSITIONS).rename(
        columns=lambda name: re.sub(r"([xy])(\d+)", r"fish\2.\1", name)
    ),
    "wide and reversed": wide_table(POSITIONS).iloc[::-1, ::-1],
    "wide without times": wide_table(POSITIONS).drop(columns="time"),
    "wide at 60 frames a second, rounded": wide_table(POSITIONS, fps=60, decimals=2),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_positions(read, form):
    assert_array_equal(read(SAME[form]).positions, POSITIONS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32-be", "cp1252"])
def test_encodings(read, encoding):
    assert_array_equal(read(f"Poissons zébrés\n{CSV}".replace("\n", "\r\n"), encoding).positions, POSITIONS)


@pytest.mark.parametrize(
    "header",
    [
        "frame,particle,x,y",
        "FRAME,TRACK_ID,POSITION_X,POSITION_Y",
        "imageNumber,id,xBody,yBody",
        "Frame No.,Fish,X (cm),Y [cm]",
        "frame_idx,track,centroid.x,centroid.y",
        "# Frame,PersID,x/m,y/m",
        "frame,collar,Easting,Northing",
        "#FR,ID,X,Y",
        "ticks,who,xcor,ycor",
        "[step],who,xcor,ycor",
        "Step,unique_id,x,y",
        "ï..frame,track.id,X..cm.,Y..cm.",
        "X..Frame,PersID,x.m,y.m",
        "time_s,individual,x_px,y_px",
    ],
)
def test_usual_column_names(read, header):
    assert_array_equal(read(f"{header}\n{BODY}").positions, POSITIONS)


def test_a_track_id_outranks_a_detection_id_and_says_so(read, caplog):
    table = LONG.rename(columns={"id": "TRACK_ID"}).assign(ID=LONG.index)
    assert_array_equal(read(table).positions, POSITIONS)
    assert "TRACK_ID" in caplog.text


@pytest.mark.parametrize("form", ["clean", "decimal commas", "other columns", "dates", "wide without times"])
def test_a_file_of_many_blocks(read, form, monkeypatch):
    monkeypatch.setattr("flocksweep.support.text.BLOCK", 700)
    assert_array_equal(read(SAME[form]).positions, POSITIONS)


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        BODY.replace(",", " "),
        "# a title\n" + BODY.replace(",", "\t"),
        GERMAN.split("\n", 1)[1],
        f"a,b,c,d\n{BODY}",
    ],
    ids=["commas", "spaces", "title", "decimal commas", "unknown names"],
)
def test_columns_can_be_numbered(read, text):
    assert_array_equal(read(text, columns={"frame": 1, "id": 2, "x": "3", "y": "4"}).positions, POSITIONS)


def test_columns_can_be_named(read):
    recording = read(
        f"bild,tier,rechts,oben\n{BODY}", columns={"frame": "bild", "id": "tier", "x": "rechts", "y": "oben"}
    )
    assert_array_equal(recording.positions, POSITIONS)


@pytest.mark.parametrize("gap", ["", "NaN", "nan", "NA", "#N/A", "inf", "-Inf", "null", "1e999", None])
def test_gaps(read, gap):
    table = LONG.drop(index=13) if gap is None else LONG.assign(x=LONG.x.astype(object).mask(LONG.index == 13, gap))
    expected = POSITIONS.copy()
    expected[1, 2] = np.nan
    assert_array_equal(read(table).positions, expected)


@pytest.mark.parametrize("table", [LONG[LONG.frame != 4], wide_table(POSITIONS).drop(index=4)])
def test_a_dropped_frame_keeps_its_place(read, table):
    assert_array_equal(read(table).positions, np.where(np.arange(12)[:, None, None] == 4, np.nan, POSITIONS))


def test_a_stand_in_for_gaps_is_pointed_out_and_can_be_named(read, caplog):
    marked = POSITIONS.copy()
    marked[3:7, 0] = -1
    assert_array_equal(read(long_table(marked)).positions, marked)
    assert "--missing -1" in caplog.text
    assert_array_equal(read(long_table(marked), missing=-1).positions, np.where(marked == -1, np.nan, marked))


def test_the_decimal_mark_can_be_named(read):
    text = "x\ty\tux\tuy\n1,234\t5\t1\t0\n987\t6\t0\t1\n"
    assert read(text, decimal=",").positions[0, 0, 0] == 1.234
    assert read(text, decimal=".").positions[0, 0, 0] == 1234


def test_the_clock_leads_back_to_the_file(read):
    table = LONG.assign(frame=100 + 5 * LONG.frame)
    assert read(table).clock.frame(np.arange(2)).tolist() == [100, 105]
    assert read(table, fps=25).clock.time(np.arange(2)).tolist() == [4.0, 4.2]
    timed = read(table.assign(time_ms=table.frame * 40))
    assert (timed.interval, timed.clock.unit) == (200, "ms")
    assert read(wide_table(POSITIONS)).interval == pytest.approx(1 / 30, rel=0.01)


def test_one_frame_takes_its_headings_from_the_file(read):
    assert read("x,y,vx,vy\n0,1,3,4\n5,5,0,-2\n").headings.tolist() == [[[0.6, 0.8], [0, -1]]]


@pytest.mark.parametrize("axes", [2, 3])
def test_binary_and_text_files_agree(tmp_path, read, axes):
    positions = np.dstack([POSITIONS, POSITIONS[::-1]])[..., :axes]
    positions[2, 3] = np.nan
    np.save(tmp_path / "a.npy", np.nan_to_num(positions, nan=np.inf))
    long_table(positions).astype({"id": "category"}).set_index(["frame", "id"]).to_parquet(tmp_path / "long.parquet")
    wide_table(positions).to_parquet(tmp_path / "wide.parquet")
    for name in ["a.npy", "long.parquet", "wide.parquet"]:
        assert_array_equal(read_tracks(tmp_path / name).positions, positions)
    assert_array_equal(read(long_table(positions)).positions, positions)
    assert_array_equal(read(wide_table(positions)).positions, positions)


def test_an_array_with_animals_first_is_pointed_out(tmp_path, caplog):
    np.save(tmp_path / "a.npy", mill(50, step=0.01))
    read_tracks(tmp_path / "a.npy")
    assert not caplog.text
    np.save(tmp_path / "a.npy", mill(50, step=0.01).swapaxes(0, 1))
    read_tracks(tmp_path / "a.npy")
    assert "swapaxes" in caplog.text
