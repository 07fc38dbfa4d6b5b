"""Each tracker's export, laid out as its own writer does, gives the positions that went in."""

import json
import pickle

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose

from flocksweep import InputError, Rectangle, read_tracks
from tests.tracks.groups import long_table, mill, school

BODY = mill(frames=20, animals=5)
NOSE, TAIL = BODY + 2, BODY - 2
POINTS = np.stack([NOSE, TAIL], axis=2)  # frame, animal, part, axis
PARTS, NAMES = ["nose", "tail"], ["eve", "dot", "cy", "bo", "al"]


def deeplabcut_table():
    levels = {"scorer": ["net"], "individuals": NAMES, "bodyparts": PARTS, "coords": ["x", "y", "likelihood"]}
    values = np.concatenate([POINTS, np.ones_like(POINTS[..., :1])], axis=3).reshape(len(POINTS), -1)
    table = pd.DataFrame(values, columns=pd.MultiIndex.from_product(levels.values(), names=levels))
    for coordinate in levels["coords"]:
        table["net", "single", "corner", coordinate] = 1.0
    return table


def deeplabcut_csv(path):
    deeplabcut_table().to_csv(path)


def deeplabcut_images(path):
    deeplabcut_table().rename(index="labeled-data/clip2/img{:04}.png".format).to_csv(path)


def deeplabcut_images_in_three_columns(path):
    index = pd.MultiIndex.from_tuples([("labeled-data", "clip2", f"img{frame:04}.png") for frame in range(20)])
    deeplabcut_table().set_axis(index).to_csv(path)


def deeplabcut_flattened(path):
    table = deeplabcut_table().drop(columns="single", level=1)
    names = [f"fish{NAMES.index(animal)}_{part}_{coordinate}" for _, animal, part, coordinate in table]
    table.set_axis(names, axis=1).to_csv(path, index_label="frame")


def deeplabcut_hdf5_table(path):
    table = deeplabcut_table()
    records = np.zeros(len(table), [("index", int), ("values_block_0", float, table.shape[1])])
    records["index"], records["values_block_0"] = table.index, table
    with h5py.File(path, "w") as file:
        file["df_with_missing/table"] = records
        file["df_with_missing"].attrs["pandas_type"] = "frame_table"
        file["df_with_missing/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(list(table), protocol=0))


def deeplabcut_hdf5_fixed(path):
    table = deeplabcut_table()
    with h5py.File(path, "w") as file:
        group = file.create_group("tracks")
        group.attrs.update(pandas_type="frame", nblocks=1, block0_items_nlevels=4)
        group["axis1"], group["block0_values"] = np.arange(len(table)), table.to_numpy()
        for level in range(4):
            group[f"block0_items_level{level}"] = np.array(list(table.columns.levels[level]), dtype="S")
            group[f"block0_items_label{level}"] = table.columns.codes[level]


def sleap_csv(path):
    nose, tail = long_table(NOSE), long_table(TAIL)
    points = {"nose.x": nose.x, "nose.y": nose.y, "nose.score": 0.9, "tail.x": tail.x, "tail.y": tail.y}
    pd.DataFrame({"track": nose.id, "frame_idx": nose.frame, "instance.score": 0.9, **points}).to_csv(path, index=False)


def sleap_with_empty_frames(path):
    sleap_csv(path)
    with path.open("a") as file:
        file.writelines(f",{frame},,,,,,\n" for frame in range(20, 500))


def sleap_proofread(path):
    sleap_csv(path)
    table = pd.read_csv(path)
    corrections = table[::3].assign(**{"instance.score": np.nan})
    table.loc[::3, "nose.x"] += 9
    pd.concat([table, corrections]).to_csv(path, index=False)


def sleap_row_for_each_part(path):
    table = pd.concat([long_table(NOSE).assign(node="nose"), long_table(TAIL).assign(node="tail")])
    table.rename(columns={"frame": "frame_idx", "id": "track_name"}).to_csv(path, index=False)


def sleap_row_for_each_frame(path):
    names = [f"inst{animal}.{part}.{axis}" for animal in range(5) for part in PARTS for axis in "xy"]
    pd.DataFrame(POINTS.reshape(20, -1), columns=names).to_csv(path, index_label="frame_idx")


def sleap_hdf5(path, dims=None):
    with h5py.File(path, "w") as file:
        file["tracks"] = POINTS if dims else POINTS.transpose(1, 3, 2, 0)
        file["node_names"], file["track_names"] = np.array(PARTS, dtype="S"), np.array(NAMES, dtype="S")
        if dims:
            file["tracks"].attrs["dims"] = json.dumps(dims)


def sleap_io_hdf5(path):
    sleap_hdf5(path, ["frame", "track", "node", "xy"])


@pytest.mark.parametrize(
    "write",
    [
        deeplabcut_csv,
        deeplabcut_images,
        deeplabcut_images_in_three_columns,
        deeplabcut_flattened,
        sleap_with_empty_frames,
        sleap_proofread,
        sleap_row_for_each_part,
        sleap_row_for_each_frame,
        deeplabcut_hdf5_table,
        deeplabcut_hdf5_fixed,
        sleap_csv,
        sleap_hdf5,
        sleap_io_hdf5,
    ],
)
def test_poses_give_the_centroid_or_a_chosen_part(tmp_path, write, monkeypatch):
    write(tmp_path / "poses")
    monkeypatch.setattr(pickle, "loads", None)
    assert_allclose(read_tracks(tmp_path / "poses").positions, BODY)
    assert_allclose(read_tracks(tmp_path / "poses", part="tail").positions, TAIL)
    with pytest.raises(InputError, match="did you mean 'nose'"):
        read_tracks(tmp_path / "poses", part="noze")


def test_unlikely_points_are_left_out(read, caplog):
    table = deeplabcut_table()
    table.loc[3, ("net", "eve", "nose", "likelihood")] = 0.01
    table.loc[3, ("net", "eve", "nose", "x")] = 9000
    assert_allclose(read(table.to_csv()).positions, BODY)
    assert "1 points of low likelihood" in caplog.text
    assert read(table.to_csv(), likelihood=0, keep_jumps=True).positions[3, 0, 0] == (9000 + TAIL[3, 0, 0]) / 2


def test_idtrackerai_gives_its_labels_and_frame_rate(tmp_path):
    with h5py.File(tmp_path / "trajectories.h5", "w") as file:
        file["trajectories"], file["id_probabilities"] = BODY, BODY[..., :1]
        file.attrs.update(frames_per_second=25, identities_labels=NAMES)
    tracks = read_tracks(tmp_path / "trajectories.h5")
    assert_allclose(tracks.positions, BODY)
    assert (tracks.ids, tracks.interval) == (tuple(NAMES), 0.04)


def test_animalta(read):
    names = [f"{axis}_Arena0_Ind{animal}" for animal in range(5) for axis in "XY"]
    table = pd.DataFrame(BODY.reshape(20, -1), columns=names)
    assert_allclose(read(table.to_csv(sep=";", index_label="Frame")).positions, BODY)


@pytest.mark.parametrize(
    "arrays",
    [{"arr_0": BODY}, {"sizes": BODY[0], "positions": BODY}, {"x": BODY[..., 0], "y": BODY[..., 1]}, long_table(BODY)],
)
def test_npz(tmp_path, arrays):
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    assert_allclose(read_tracks(tmp_path / "a.npz").positions, BODY)


def trex_folder(folder, suffix, head=NOSE, video="tank"):
    for animal in range(5):
        (x, y), (centre_x, centre_y) = head[:, animal].T, BODY[:, animal].T
        fields = {"X#wcentroid": centre_x, "X": x, "Y#wcentroid": centre_y, "Y": y, "frame": np.arange(20)}
        fields |= {"time": np.arange(20) / 25, "timestamp": np.arange(20) * 40_000}
        if suffix == "npz":
            np.savez(folder / f"{video}_id{animal}.npz", **fields, id=[animal], tracklets=np.zeros((3, 2)))
        else:
            pd.DataFrame(fields).set_index("frame", drop=False).to_csv(folder / f"{video}_fish{animal}.csv")


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_trex_has_a_file_for_each_animal(tmp_path, suffix, caplog):
    trex_folder(tmp_path, suffix)
    assert_allclose(read_tracks(sorted(tmp_path.iterdir()), part="wcentroid").positions, BODY)
    (tmp_path / "notes.txt").write_text("Fed at noon.\n")
    assert_allclose(read_tracks(tmp_path).positions, NOSE)
    assert "notes.txt is passed over" in caplog.text
    trex_folder(tmp_path, suffix, head=NOSE + np.inf)  # as without postures
    assert_allclose(read_tracks(tmp_path).positions, BODY)


def test_a_folder_is_not_merged_wrongly(tmp_path):
    trex_folder(tmp_path, "csv")
    with (tmp_path / "tank_fish3.csv").open("a") as file:
        file.write("20,1,oops,1,1,20,1,1\n")
    with pytest.raises(InputError, match=r"tank_fish3\.csv, line 22"):
        read_tracks(tmp_path)
    trex_folder(tmp_path, "csv")
    trex_folder(tmp_path, "csv", video="pond")
    with pytest.raises(InputError, match="separate recordings"):
        read_tracks(tmp_path)


@pytest.mark.parametrize(("east", "north"), [(10, 60), (180, -45)])
def test_movebank_is_projected_to_metres(read, east, north):
    table = long_table(BODY - 500)
    bearings, distances = np.degrees(np.arctan2(table.x, table.y)), np.hypot(table.x, table.y)
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(np.full(100, east), np.full(100, north), bearings, distances)
    movebank = {
        "visible": table.index != 7,
        "timestamp": pd.Timestamp("2020-01-01") + pd.to_timedelta(table.frame, "min"),
        "location-long": lon,
        "location-lat": lat,
        "tag-local-identifier": 1,
        "individual-local-identifier": table.id,
    }
    positions, expected = read(pd.DataFrame(movebank)).positions, BODY - BODY[0, 0]
    expected[1, 2] = np.nan
    assert_allclose(positions - positions[0, 0], expected, atol=0.01)


def test_degrees_named_x_and_y_get_a_warning_and_an_option(read, caplog):
    table = long_table((BODY - 500) / [55_800, 111_412] + [10, 60])  # metres in a degree there
    read(table)
    assert "--column lon=x --column lat=y" in caplog.text
    positions = read(table, columns={"lon": "x", "lat": "y"}).positions
    assert_allclose(positions - positions[0, 0], BODY - BODY[0, 0], atol=0.05)


def dump(positions, names="x y", sides=(1000, 1000), kinds="pp pp pp", first=0):
    return "".join(
        f"ITEM: TIMESTEP\n{50 * step}\nITEM: NUMBER OF ATOMS\n5\nITEM: BOX BOUNDS {kinds}\n"
        f"0 {sides[0]}\n0 {sides[1]}\n-0.5 0.5\nITEM: ATOMS id type {names}\n"
        + "".join(f"{atom + 1} 1 {' '.join(map(str, frame[atom]))} \n" for atom in (3, 1, 0, 4, 2))
        for step, frame in enumerate(positions, start=first)
    )


def test_lammps_dumps_bring_their_box(read, tmp_path):
    for text in (dump(BODY), dump(BODY, "xu yu"), dump(BODY / 1000, "xs ys")):
        tracks = read(text)
        assert_allclose(tracks.positions, BODY)
        assert (tracks.box, tracks.interval) == (1000, 50)
    assert read(dump(BODY, kinds="ff ff pp")).walls == Rectangle((0, 0), (1000, 1000))
    oblong = read(dump(BODY % [500, 1000], sides=(500, 1000)))
    assert_allclose(oblong.moves, np.diff(BODY, axis=0), atol=1e-9)
    assert oblong.box == (500, 1000)
    channel = read(dump(BODY % [500, 1000], sides=(500, 1000), kinds="pp ff pp"))
    assert (channel.box, channel.walls) == ((500, 0), Rectangle((0, 0), (500, 1000)))
    assert read(dump(BODY, kinds="pp ss pp")).box is None
    one = read(dump(np.dstack([BODY[:1], np.full((1, 5, 2), [0, 3])]), "x y vx vy"))
    assert one.headings[0].tolist() == [[0, 1]] * 5
    (tmp_path / "steps").mkdir()
    for step in range(20):
        (tmp_path / "steps" / f"{step}.dump").write_text(dump(BODY[step : step + 1], first=step))
    assert_allclose(read_tracks(tmp_path / "steps").positions, BODY)


@pytest.mark.parametrize(
    ("names", "sides"), [("xu yu", (10, 10)), ("xu yu", (10, 20)), ("x y ix iy", (10, 10)), ("x y xu yu", (10, 20))]
)
def test_unwrapped_moves_of_over_half_the_box_keep_their_direction(read, names, sides, caplog):
    unwrapped = BODY[0] % 10 + np.arange(20)[:, None, None] * np.array([7, 1])
    images, wrapped = np.divmod(unwrapped, sides)
    values = {"xu yu": [unwrapped], "x y ix iy": [wrapped, images], "x y xu yu": [wrapped, unwrapped]}[names]
    tracks = read(dump(np.dstack(values), names, sides))
    assert_allclose(tracks.moves, np.diff(unwrapped, axis=0))
    assert "open space" in caplog.text
    assert_allclose(read(long_table(unwrapped), box=10).moves, np.diff(unwrapped, axis=0))
    read(dump(wrapped, sides=sides))
    assert "frames may be too far apart" in caplog.text


def test_dumps_in_a_folder_may_have_any_name(tmp_path):
    for step in range(20):
        (tmp_path / f"dump.forces.{50 * step}").write_text(dump(BODY[step : step + 1], first=step))
    (tmp_path / "log.lammps").write_text("LAMMPS (2 Aug 2023)\n")
    assert_allclose(read_tracks(tmp_path).positions, BODY)


@pytest.mark.parametrize("axes", ["xy", "xyz"])
@pytest.mark.parametrize("layout", ["DeepLabCut", "SLEAP"])
def test_a_hidden_part_does_not_move_the_centroid(read, axes, layout):
    centres = np.dstack([school(60, 5), school(60, 5)])[..., : len(axes)]
    points = centres[:, :, None] + np.array([30, 0, -30])[:, None]
    hidden = np.repeat(np.random.default_rng(0).random((12, 5, 3)) < 0.3, 5, axis=0)
    points[hidden] = np.nan
    parts = ["nose", "middle", "tail"]
    if layout == "DeepLabCut":
        levels = {"scorer": ["net"], "individuals": NAMES, "bodyparts": parts, "coords": list(axes)}
        columns = pd.MultiIndex.from_product(levels.values(), names=levels)
        text = pd.DataFrame(points.reshape(60, -1), columns=columns).to_csv()
    else:
        table = pd.DataFrame(points.reshape(300, -1), columns=[f"{part}.{axis}" for part in parts for axis in axes])
        text = table.join(long_table(centres)[["frame", "id"]]).sample(frac=1, random_state=0).to_csv(index=False)
    assert_allclose(read(text).positions, np.where(hidden.all(axis=2, keepdims=True), np.nan, centres))


def test_parts_that_are_never_seen_together_leave_a_gap_between_them(read):
    table = deeplabcut_table()
    table.loc[:9, ("net", "eve", "nose", "likelihood")] = 0
    table.loc[10:, ("net", "eve", "tail", "likelihood")] = 0
    assert_allclose(read(table.to_csv()).positions[9:12, 0], [TAIL[9, 0], [np.nan, np.nan], NOSE[11, 0]])


@pytest.mark.parametrize("mark", ["#", "."])
def test_trex_s_other_fields_are_no_obstacle(tmp_path, mark):
    frames = np.arange(20)
    for animal in range(5):
        fields = {"frame": frames, "timestamp": 1.0 * frames, "tracklet_id": 10 * animal + frames // 10}
        for name, points in {"": NOSE, f"{mark}wcentroid": BODY, f"{mark}centroid": TAIL}.items():
            fields |= {f"X{name}": points[:, animal, 0], f"Y{name}": points[:, animal, 1]}
        np.savez(tmp_path / f"tank_id{animal}.npz", **fields | {"timestamp": 40_000 * frames})
    tracks = read_tracks(tmp_path)
    assert_allclose(tracks.positions, NOSE)
    assert (tracks.interval, tracks.clock.unit, tracks.assumptions) == (40_000, "us", ())
    assert_allclose(read_tracks(tmp_path, part="centroid").positions, TAIL)


@pytest.mark.parametrize(
    "arrays",
    [
        {"positions": BODY, "fps": 25},
        {"positions": BODY, "time": np.arange(20) / 25},
        {**long_table(BODY), "frame_rate": [25.0]},
    ],
)
def test_arrays_bring_their_frame_rate_or_times(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    assert read_tracks(tmp_path / "a.npz").interval == pytest.approx(0.04)


def test_positions_as_lists_in_parquet(tmp_path):
    table = long_table(BODY)
    table[["frame", "id"]].assign(pos=list(BODY.reshape(-1, 2))).to_parquet(tmp_path / "a.parquet")
    assert_allclose(read_tracks(tmp_path / "a.parquet").positions, BODY)
