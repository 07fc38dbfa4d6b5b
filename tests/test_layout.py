import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import flocksweep
from flocksweep.support.moved import MOVED

PACKAGE = Path(flocksweep.__file__).parent
# Each may import only those before it.
LAYERS = """support trajectory measures engine patterns tracks models vectors study store analysis plotting run workflow
cli __init__""".split()  # noqa: SIM905
# A trajectory draws itself, by an import within the method.
UPWARD = {("trajectory", "plotting")}


def imports():
    for file in PACKAGE.rglob("*.py"):
        importer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "flocksweep":
                for alias in node.names:
                    yield importer, f"{node.module}.{alias.name}".split(".")[1]


def test_imports_flow_one_way():
    assert {pair for pair in imports() if LAYERS.index(pair[0]) < LAYERS.index(pair[1])} == UPWARD


def test_plotting_knows_no_folder():
    nodes = [node for file in PACKAGE.glob("plotting/**/*.py") for node in ast.walk(ast.parse(file.read_text()))]
    imported = [
        node for node in nodes if isinstance(node, ast.ImportFrom) and node.module.startswith("flocksweep.store")
    ]
    names = {alias.name for node in imported for alias in node.names}
    assert names == {"StudyData", "without_failed", "Clip", "compress", "compress_paths"}


def test_drawing_one_run_loads_nothing_of_studies():
    script = """
import sys
from flocksweep import Trajectory
run = Trajectory([[[0, 0], [1, 1]], [[1, 0], [2, 1]]])
run.plot()
run.animate()
print(*sys.modules)
"""
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    packages = {name.split(".")[1] for name in modules if name.startswith("flocksweep.")}
    assert "plotting" in packages
    assert not packages & {"study", "store", "analysis", "run", "workflow"}


def test_the_engine_s_modules_import_each_other_in_no_circle():
    from graphlib import TopologicalSorter

    def imported(file):
        modules = (node.module for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.ImportFrom))
        return {name.rpartition(".")[2] for name in modules if name.startswith("flocksweep.engine.")}

    order = list(TopologicalSorter({file.stem: imported(file) for file in PACKAGE.glob("engine/*.py")}).static_order())
    assert order.index("loop") < order.index("model") < order.index("run")


def test_the_released_names_still_import():
    lines = Path(__file__).with_name("released_names.txt").read_text().splitlines()[1:]
    named = ((module, name) for module, names in (line.split(":") for line in lines) for name in names.split())
    assert [pair for pair in named if not hasattr(import_module(pair[0]), pair[1])] == []
    assert all(import_module(old) is import_module(new) for old, new in MOVED.items())
