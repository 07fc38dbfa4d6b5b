"""The manual's examples run, and a broken one is noticed."""

import pytest
from PIL import Image

from docs.theme.hooks import executed
from flocksweep import InputError
from tests.docs.examples import DOCS, run_page


def name_of(page):
    return page.relative_to(DOCS).as_posix()


@pytest.mark.parametrize("page", sorted(DOCS.rglob("*.md")), ids=name_of)
def test_the_manual_s_examples_run(page, tmp_path):
    run_page(page, tmp_path)


@pytest.mark.parametrize("file", sorted(DOCS.glob("*.ipynb")), ids=name_of)
def test_the_tutorials_run_and_show_what_they_draw(file):
    notebook = executed(file, again=True)
    drawing = [cell for cell in notebook.cells if cell.cell_type == "code" and ".plot(" in cell.source]
    assert drawing
    for cell in drawing:
        assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == cell.source.count(".plot(")
    if file.name == "tutorial.ipynb":
        assert "<video" in notebook.cells[1].outputs[-1].data["text/html"]


def run_text(text, folder, redraw=False):
    (folder / "page.md").write_text(text)
    run_page(folder / "page.md", folder, redraw)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n\n- a list\n\n  ```python\n  1 / x\n  ```\n", ZeroDivisionError),
        ("<!-- python\nassert 1 > 2\n-->\n", AssertionError),
        ("```yaml\nstudies: {scan: {model: vicsek, stpes: 5}}\n```\n", InputError),
        ("```sh\npip install .\n```\n", ValueError),
        ("```console\n$ flocksweep modles\n```\n", AssertionError),
        ("<!-- picture -->\n![nothing was drawn](a.png)\n", ValueError),
        ("<!-- not rnu: a slip -->\n```python\npass\n```\n", ValueError),
    ],
)
def test_a_broken_example_of_the_manual_fails(text, error, tmp_path):
    with pytest.raises(error):
        run_text(text, tmp_path)


def test_a_slow_example_runs_only_to_redraw_its_picture(tmp_path):
    text = (
        "<!-- not run: it fails -->\n```python\n1 / 0\n```\n"
        "<!-- slow -->\n```python\nimport matplotlib.pyplot as plt\nplt.figure(facecolor='red').add_subplot()\n```\n"
        "<!-- picture -->\n![red](red.png)\n"
    )
    run_text(text, tmp_path)
    assert not (tmp_path / "red.png").exists()
    run_text(text, tmp_path, redraw=True)
    assert Image.open(tmp_path / "red.png").convert("RGB").getpixel((0, 0)) == (255, 0, 0)
