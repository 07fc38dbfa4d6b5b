"""Which edits of a user's files count as a change of code."""

import pytest

from flocksweep.store.reach import Reach, code_id, differences

FILES = {
    "model.py": '''
"""A model."""
import numpy as np
import helper
from flocksweep import Model, parameter
from helper import SPREAD as WIDTH
from starred import *

TABLE = {"a": 1}
TABLE["b"] = 2
UNUSED = 3

@register
def hook():
    return 4

class Walker:
    def called_by_a_library(self):
        return 5

def step(flock, p: int):
    """One step."""
    from late import turn
    if p.n < 6:
        raise ValueError("too few")
    return helper.push(WIDTH) + TABLE["a"] + turn() + Walker() + pull() + np.sin(7)

def sketch():
    return 8

MODEL = Model(step, parameter(9, "R", "a radius"), cost=lambda p: 10)

if __name__ == "__main__":
    print(11)
''',
    "helper.py": "SPREAD = 12\nSEEDED = seed(13)\ndef push(x):\n    return _more(x)\n"
    "def _more(x, y=14):\n    return x\ndef idle():\n    return 15\n",
    "starred.py": "def pull():\n    return 16\ndef rest():\n    return 17\n",
    "late.py": "def turn():\n    return 18\n",
}


def code(folder, old="", new=""):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new))
    return Reach([folder / name for name in FILES]).follow("MODEL", folder / "model.py").code()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((f"{number}\n", "0\n") for number in (" 3", " 8", 15, 17)),
        *(("10)", "0)"), ("11", "0"), ("A model.", "Mine."), ("One step.", ""), ("too few", "more, please")),
        *(("a radius", "the reach"), ("p: int", "p"), ('"a"', "'a'"), ("np.sin(7)", "(np.sin(\n7,))  # why")),
        ("import numpy as np\nimport helper", "import helper, os\nimport numpy as np"),
    ],
)
def test_words_layout_and_unused_code_do_not_count(tmp_path, old, new):
    assert any(old in text for text in FILES.values())
    assert code(tmp_path, old, new) == code(tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            (str(number), f"{number}.0")
            for number in (": 1", "= 2", "n 4", "n 5", "< 6", "(7", "(9", 12, 13, 14, 16, 18)
        ),
        *(("import numpy as", "import cupy as"), ("SPREAD as", "SEEDED as"), ("ValueError", "TypeError")),
    ],
)
def test_whatever_can_run_counts(tmp_path, old, new):
    assert code_id(code(tmp_path, old, new)) != code_id(code(tmp_path))


def test_what_changed_is_named(tmp_path):
    assert differences(code(tmp_path), code(tmp_path, "14", "0")) == ["helper.py (_more)"]


def test_a_file_that_looks_names_up_counts_whole(tmp_path):
    assert "sketch" in code(tmp_path, "np.sin", "globals()['sketch']")["model.py"]
