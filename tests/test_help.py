"""What `help()` shows: every public name has a docstring, and the examples in them run."""

import ast
import doctest
import inspect
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import flocksweep

PACKAGE = Path(flocksweep.__file__).parent
FILES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in sorted(PACKAGE.rglob("*.py"))
}


def without_docstring(node, owner):
    if not ast.get_docstring(node):
        yield owner
    for member in [] if isinstance(node, ast.FunctionDef) else node.body:
        if isinstance(member, ast.FunctionDef | ast.ClassDef) and not member.name.startswith("_"):
            yield from without_docstring(member, f"{owner}.{member.name}")


def test_every_module_and_public_definition_has_a_docstring():
    trees = {module: ast.parse(file.read_text(encoding="utf-8")) for module, file in FILES.items()}
    assert [name for module, tree in trees.items() for name in without_docstring(tree, module)] == []


@pytest.mark.parametrize("name", flocksweep.__all__)
def test_each_public_name_has_an_example_and_describes_its_arguments(name):
    member = getattr(flocksweep, name)
    text = inspect.getdoc(member)
    assert "Examples\n--------" in text and ">>> " in text
    if inspect.isfunction(member):
        described = text.partition("Parameters\n----------")[2].partition("Returns\n-------")[0]
        assert [argument for argument in inspect.signature(member).parameters if argument not in described] == []


@pytest.mark.parametrize("module", [module for module, file in FILES.items() if ">>> " in file.read_text("utf-8")])
def test_the_examples_run(module, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "store" / "format_2" / "results" / "scan", tmp_path / "results" / "scan")
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    plt.close("all")
    assert (failed, tried > 0) == (0, True)
