import numpy as np

from flocksweep.store.batches import Block
from flocksweep.workflow.packing import by_count, by_time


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
