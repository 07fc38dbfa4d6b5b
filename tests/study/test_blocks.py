import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from flocksweep.study.blocks import Block, by_count, by_time, finished_blocks, gaps


def coverage(blocks, replicates, points):
    covered = np.zeros((replicates, points), int)
    for block in blocks:
        covered[block.cells] += 1
    return covered


@given(st.lists(st.floats(0.01, 50), min_size=1, max_size=12), st.data())
def test_any_history_of_runs_and_losses_leaves_each_run_in_one_block(tmp_path_factory, seconds, data):
    folder, points = tmp_path_factory.mktemp("parts"), len(seconds)
    for _ in range(4):
        replicates, job_seconds = data.draw(st.integers(1, 15)), data.draw(st.floats(1, 100))
        on_disk = coverage([Block.named(file.stem) for file in folder.iterdir()], replicates, points)
        finished = finished_blocks(folder, replicates, points)
        new = [
            block
            for gap in gaps(finished, replicates, points)
            for block in by_time(gap, np.array(seconds), job_seconds, 2)
        ]
        assert (coverage(finished + new, replicates, points) == 1).all()
        assert not (coverage(new, replicates, points) * on_disk).any()
        for block in new:
            if data.draw(st.booleans()):
                (folder / f"{block.name}.parquet").touch()


def test_cheap_replicates_are_packed_and_costly_ones_split():
    whole = Block(range(100), range(40))
    assert [len(block.replicates) for block in by_time(whole, np.full(40, 0.025), 10, 2)] == [10] * 10
    assert {(len(block.replicates), len(block.points)) for block in by_time(whole, np.full(40, 1.0), 10, 2)} == {
        (1, 10)
    }


def test_a_fixed_count_is_kept():
    assert [block.replicates for block in by_count(Block(range(2, 7), range(3)), 2)] == [
        range(2, 4),
        range(4, 6),
        range(6, 7),
    ]
