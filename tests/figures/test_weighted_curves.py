import pandas as pd
import pytest

from flocksweep.figures.curves import _summary, _weighted_summary

X = pd.Series([1, 1, 1, 2, 2, 2])


def test_rates_weighted_by_their_times_are_pooled():
    events, times = pd.Series([1, 0, 1, 2, 4, 6]), pd.Series([0.1, 9, 0.9, 1, 2, 3])
    summary = _weighted_summary(X, events / times, times)
    assert summary["mean"].tolist() == pytest.approx([2 / 10, 12 / 6])
    assert summary.loc[2, ["low", "high"]].tolist() == pytest.approx([2, 2])


def test_equal_weights_give_the_plain_mean_and_interval():
    y = pd.Series([1, 4, None, 2, 3, 9])
    pd.testing.assert_frame_equal(_weighted_summary(X, y, pd.Series([5.0] * 6)), _summary(X, y))
