"""A file that cannot be read for certain is refused, with the place and the cause."""

import pickle
import sys
import zipfile

import h5py
import numpy as np
import pytest

from flocksweep import InputError, read_tracks
from tests.tracks.groups import long_table, mill

GOOD = "frame,id,x,y\n0,a,1,2\n0,b,3,4\n1,a,2,2\n1,b,4,4\n"
ONE_ID_A_ROW = "frame,id,x,y\n" + "".join(f"{n // 2},{n},1,2\n" for n in range(10_000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("frame,id,x,y", "no rows"),
        ("0,1,2.5,3e4\n1,1,nan,3\n", "no header"),
        ('{"x": [1, 2]}', "JSON"),
        ("frame,id,x\n0,1,2\n", "line 1: no column for y among 'frame', 'id', 'x'"),
        ("hello\n", "no column for x or y"),
        ("time,id,lat,lon\n0,1,150,3\n", "line 2, column 'lat': '150' is no latitude"),
        ("time,id,lat\n0,1,50\n", "no column for lon"),
        ("frame,x,y\n0,1,2\n1,2,3\n", "--column id=NAME"),
        (GOOD.replace("frame", "bild"), "lines 2 and 4.*--column frame=NAME"),
        ("frame,id,x_px,y_px,x_cm,y_cm\n0,1,2,3,4,5\n", "'x_px' and 'x_cm' could each be x"),
        ("frame,id,x,y,x\n0,1,2,3,4\n", "'x' and 'x' could each be x"),
        ("time,x1,y1,x2\n0,1,2,3\n", "animal 2 has 'x2' but no y"),
        (f"A title\n\n{GOOD}\n0,a,9,9\n", "lines 4 and 9: duplicate"),
        ("time,x1,y1,x2,y2\n0,1,2,3,4\n0,1,2,3,4\n", "lines 2 and 3: duplicate"),
        (GOOD + "1e12,a,1,1\n", "line 6, column 'frame': '1e\\+12' lies 1e\\+12 frames from the rest"),
        (GOOD + "-1e9,a,1,1\n", "line 6, column 'frame'"),
        (GOOD + "1e300,a,1,1\n", "line 6, column 'frame'.*too large"),
        (GOOD.replace("frame", "time") + "1e12,a,1,1\n", "line 6, column 'time'"),
        (GOOD + "2.5,a,1,1\n", "line 6.*not a whole number"),
        (GOOD + ",a,1,1\n", "line 6.*no frame number"),
        (GOOD + "#DIV/0!,a,1,1\n", "line 6, column 'frame': '#DIV/0!' is not a number"),
        (GOOD + "2,a,about 3,1\n", "line 6, column 'x': 'about 3' is not a number"),
        (GOOD + "2,a,1e308,1\n", "no position"),
        (GOOD + "2,a,1,5,2\n", "line 6: more cells.*decimal commas"),
        (GOOD + "2,a,1,5,2,5\n", "line 6: more cells.*decimal commas"),
        (GOOD + '2,"a,1,5\n', "line 6: a quotation mark"),
        ("x\ty\tux\tuy\n1,234\t5\t1\t0\n", "line 2, column 'x'.*decimals or thousands"),
        ("x;y;ux;uy\n987;5;1;0\n1.234;5;1;0\n", "line 3, column 'x'.*decimals or thousands"),
        ("x;y;ux;uy\n0,5;919.600;1;0\n2,5;328.776;1;0\n", "line 2, column 'y'.*decimals or thousands"),
        ("time,id,x,y\n03/05/2024 14:30,a,1,2\n04/05/2024 14:30,b,1,2\n", "line 2, column 'time'.*--day-first"),
        ("time,id,x,y\nat 2:30,a,1,2\nat 2:30,b,1,2\n", "line 2, column 'time'.*2024-05-31"),
        ("date,time,id,x,y\nMonday,2:30,a,1,2\nTuesday,2:30,b,1,2\n", "line 2, column 'date': 'Monday'"),
        ("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n", "line 3.*the file ends here"),
        ("ITEM: BOX BOUNDS xy xz yz pp pp pp\n0 1 0.2\n0 1 0\n0 1 0\n", "box is tilted"),
        ("frame,id,x,y\n0,a,,\n", "every position is missing"),
        ("frame,id,x,y\n0,a,1,2\n1,a,2,3\n", "more than one animal"),
        ("x,y\n1,2\n3,4\n", "one frame of positions shows no motion"),
        (GOOD.replace("1,a", "1,c"), "ids must follow the animals"),
        pytest.param(ONE_ID_A_ROW, "10,000 ids over 5,000 frames", id="one id a row"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.csv.*{message}"):
        read_tracks(tmp_path / "bad.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fps": 0}, "fps must be"),
        ({"box": -1}, "box must be"),
        ({"walls": "circle:1,2"}, "walls must be circle:X,Y,RADIUS"),
        ({"walls": "circle:1,2,9", "box": 3}, "either box or walls"),
        ({"part": "head"}, "no body part 'head'"),
        ({"columns": {"x": 0}}, "numbered from 1 to 4"),
        ({"decimal": ";"}, "decimal must be"),
        ({"columns": {"fram": "x"}}, "did you mean 'frame'"),
        ({"columns": {"frame": "fram"}}, "no column 'fram'"),
        ({"columns": {"x": "id", "id": "id"}}, "'id' cannot be both"),
    ],
)
def test_bad_options(tmp_path, options, message):
    (tmp_path / "good.csv").write_text(GOOD)
    with pytest.raises(InputError, match=message):
        read_tracks(tmp_path / "good.csv", **options)


class TouchesWhenLoaded:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["array.npy", "array.npz", "pickle.npy", "tracks.pkl"])
def test_pickles_are_never_loaded(tmp_path, name):
    content = {"trajectories": TouchesWhenLoaded(tmp_path / "loaded")}
    if name == "array.npy":
        np.save(tmp_path / name, content)
    elif name == "array.npz":
        np.savez(tmp_path / name, positions=content)
    else:
        (tmp_path / name).write_bytes(pickle.dumps(content))
    with pytest.raises(InputError, match=r"pickled.*idtrackerai_format PATH --formats csv.*numpy\.save"):
        read_tracks(tmp_path / name)
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((5, 2)), r"shape is \(5, 2\)"),
        (np.zeros((2, 5, 9)), "frames, animals, 2 or 3"),
        (np.zeros((0, 5, 2)), "shape is"),
        (np.full((3, 3, 2), "a"), "not plain numbers"),
        (np.full((3, 3, 2), np.nan), "every position is missing"),
    ],
)
def test_bad_arrays(tmp_path, array, message):
    np.save(tmp_path / "bad.npy", array)
    with pytest.raises(InputError, match=message):
        read_tracks(tmp_path / "bad.npy")


@pytest.mark.parametrize("name", ["cut.npy", "cut.npz", "cut.h5", "cut.parquet"])
@pytest.mark.parametrize("kept", [0, 7, 40, 300])
def test_files_cut_short(tmp_path, name, kept):
    np.save(tmp_path / "cut.npy", mill(5))
    np.savez(tmp_path / "cut.npz", mill(5))
    with h5py.File(tmp_path / "cut.h5", "w") as file:
        file["trajectories"] = mill(5)
    long_table(mill(5)).to_parquet(tmp_path / "cut.parquet")
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:kept])
    with pytest.raises(InputError, match="damaged"):
        read_tracks(tmp_path / name)


def test_other_formats_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "tracks.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match=r"workbook.*save the sheet as CSV"):
        read_tracks(tmp_path / "tracks.xlsx")


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    (tmp_path / "gps.csv").write_text(GOOD.replace("x,y", "lon,lat"))
    with pytest.raises(InputError, match=r"pip install pyproj, or the extra 'formats'"):
        read_tracks(tmp_path / "gps.csv")


def test_a_parquet_file_names_the_row(tmp_path):
    long_table(mill(2, 3)).assign(frame=[0, 0, 0, 1, 1, 10**12]).to_parquet(tmp_path / "far.parquet")
    with pytest.raises(InputError, match="row 6, column 'frame'"):
        read_tracks(tmp_path / "far.parquet")
