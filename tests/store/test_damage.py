import errno
import os

import pyarrow as pa
import pytest

from flocksweep import InputError
from flocksweep.store.parquet import read_metadata, read_table, write_table
from flocksweep.support.files import replacing_folder

STUDY = {"model": "vicsek", "params": {"n": 8}, "steps": 20, "replicates": 3, "figures": []}


def test_any_damaged_byte_is_harmless_or_named_in_one_line(tmp_path):
    file = tmp_path / "table.parquet"
    write_table(file, pa.table({"pattern": ["mill", "swarm"]}), {"study": {"model": "vicsek"}})
    whole, messages = file.read_bytes(), []
    for place in range(0, len(whole), 3):
        for byte in (b"\xff", b"A"):
            file.write_bytes(whole[:place] + byte + whole[place + 1 :])
            try:
                read_table(file), read_metadata(file)
            except InputError as error:
                messages.append(str(error))
    assert len(messages) > 100
    assert all(message.startswith(str(file)) and message.isprintable() for message in messages)


@pytest.mark.parametrize("room_for", range(8))
def test_a_disk_that_fills_at_any_file_loses_nothing(folder, fresh, monkeypatch, room_for):
    plan = folder.plan({"scan": STUDY})
    plan.divide()
    plan.write_job_inputs()
    room = iter(range(room_for * 2))

    def sync(handle):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        try:
            folder.run({"scan": STUDY}, replicates_per_job=1)
        except InputError as error:
            assert "the disk is full" in str(error)
    finished = len(list(folder.results.glob("scan/parts/*/*.parquet")))
    assert not list(folder.results.rglob("*.partial"))
    assert folder.run({"scan": STUDY}) == 3 - finished
    folder.assert_same_as(fresh({"scan": STUDY}))


def test_a_folder_that_was_not_filled_is_not_there(tmp_path):
    with pytest.raises(KeyError), replacing_folder(tmp_path / "movies") as partial:
        (partial / "first.mp4").touch()
        raise KeyError
    assert not list(tmp_path.iterdir())
