"""Phase diagrams tell variants apart, where the results have them."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from flocksweep.plotting import maps
from flocksweep.plotting.panels import PanelData
from flocksweep.plotting.style import KIND_COLOURS
from flocksweep.store.study_data import studies_on_disk
from flocksweep.study.loading import load_config

RUNS = {
    (1, 10): ["mill/ring", "mill/ring", "mill/double", "swarm/", "swarm/"],
    (1, None): ["mill/single", "mill/double", "mill/double", "mill/ring", "swarm/", "swarm/", "swarm/"],
    (2, 10): ["aligned_group/split"],
    (2, None): ["aligned_group/", "aligned_group/", "aligned_group/split"],
}
ROWS = pd.DataFrame(
    [(*point, *run.split("/")) for point, runs in RUNS.items() for run in runs],
    columns=["inertia", "box", "pattern", "variant"],
)


@pytest.mark.parametrize(
    ("rows", "legend"),
    [
        (ROWS, ["aligned group", "aligned group, split", "mill, both ways", "mill, ring"]),
        (ROWS.drop(columns="variant"), ["aligned group", "mill"]),
        (ROWS.assign(variant=""), ["aligned group", "mill"]),
        (ROWS.assign(variant=None), ["aligned group", "mill"]),
    ],
    ids=["variants", "no column", "empty", "null"],
)
def test_a_cell_shows_the_commonest_variant_of_its_commonest_pattern(tmp_path, rows, legend):
    (tmp_path / "my.yaml").write_text(
        "studies: {a: {model: local_attraction, grid: {inertia: [1, 2], box: [10, null]}}}"
    )
    config = load_config([tmp_path / "my.yaml"])
    data = PanelData(config.figures["a_phases"].panels[0], studies_on_disk(config)["a"], rows)
    axes = Figure().add_subplot()
    maps.draw_phases(axes, data)
    assert list(data.figure_legend) == legend
    drawn = {list(KIND_COLOURS)[int(number)] for number in axes.collections[0].get_array().ravel()}
    assert drawn == {name.replace(" group", "_group") for name in legend}
