"""Run the examples of the manual. `python -m tests.docs.examples docs/PAGE.md` also redraws that page's pictures.

The blocks of a page run from top to bottom, in an empty folder. Its Python blocks share their variables.

- A `python` block is run.
- A block whose first line names a file, as `# my.yaml` or the docstring `knn.py: ...` does, is saved as that file.
- A `yaml` block is parsed. If it has the key `studies`, it is checked as a config.
- In an `sh` block, each line is a `flocksweep` command, which must succeed. In a `console` block, each line after `$ `.
- Other blocks are only text.

HTML comments, which a reader does not see, say the rest. Each begins a line.

- `<!-- not run: REASON -->` before a block leaves it out.
- `<!-- slow -->` before a block leaves out that block and the rest of the page, except when pictures are redrawn.
- `<!-- picture -->` before an image draws it from the newest matplotlib figure.
- `<!-- picture: results/figures/NAME.png -->` takes it from a file that an example wrote.
- `<!-- python`, lines of code, and `-->` are a hidden block: to assert what the text says, or to make a user's file.
"""

import linecache
import re
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import dedent

import matplotlib as mpl
import matplotlib.pyplot as plt
import psutil
import yaml
from PIL import Image

from flocksweep.study.loading import load_config
from tests.cli.program import flocksweep

DOCS = Path(__file__).parents[2] / "docs"
PICTURE_WIDTH = 1100  # pixels, at most

_BLOCK = re.compile(
    r"""
      (?:^[ ]*<!--[ ](?P<mark>not[ ]run:[^\n]+|slow)[ ]-->\s*)?
      ^[ ]*```(?P<language>\w*)\n(?P<code>.*?)^[ ]*```$
    | ^<!--[ ]python\n(?P<hidden>.*?)^-->
    | ^<!--[ ]picture(?::[ ](?P<source>\S+))?[ ]-->\s*!\[[^]]*\]\((?P<image>[^)]+)\)
    | ^[ ]*(?P<unknown><!--[^\n]*)
    """,
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
_FILE_NAME = re.compile(r'(?:# |""")([\w-]+\.(?:py|yaml|mplstyle|csv))\b')


@dataclass(frozen=True)
class Block:
    """A block of code, or a picture. The `text` of a picture is the file that it is taken from, if any."""

    kind: str
    text: str
    line: int
    mark: str = ""
    image: str = ""

    @property
    def file_name(self) -> str | None:
        named = _FILE_NAME.match(self.text)
        return named[1] if named else None


def blocks_of(page: Path) -> Iterator[Block]:
    text = page.read_text(encoding="utf-8")
    for found in _BLOCK.finditer(text):
        part = next(name for name in ("code", "hidden", "image", "unknown") if found[name] is not None)
        line = text.count("\n", 0, found.start(part)) + 1
        if part == "code":
            yield Block(found["language"], dedent(found["code"]), line, found["mark"] or "")
        elif part == "hidden":
            yield Block("python", found["hidden"], line)
        elif part == "image":
            yield Block("picture", found["source"] or "", line, image=found["image"])
        else:
            raise ValueError(f"{page}, line {line}: {found['unknown']} is no known mark, or stands in the wrong place")


def _run_python(block: Block, variables: dict) -> None:
    # As in a notebook, `inspect` finds the source in linecache. Blank lines give errors the page's line numbers.
    source = "\n" * (block.line - 1) + block.text
    name = f"<block at line {block.line}>"
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    exec(compile(source, name, "exec"), variables)


def _check_yaml(block: Block) -> None:
    values = yaml.safe_load(block.text)
    if isinstance(values, dict) and "studies" in values:
        file = Path(block.file_name or "unnamed.yaml")
        file.write_text(block.text, encoding="utf-8")
        load_config([file])


def _run_commands(block: Block) -> None:
    lines = block.text.replace("\\\n", " ").splitlines()
    if block.kind == "console":
        lines = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
    for words in filter(None, (shlex.split(line, comments=True) for line in lines)):
        if words[0] != "flocksweep":
            raise ValueError(f"only flocksweep's commands are run; mark the block with `{words[0]}` as not run")
        print(flocksweep(*words[1:]), end="")


def _picture(block: Block) -> Image.Image:
    if block.text:
        return Image.open(BytesIO(Path(block.text).read_bytes()))
    if not plt.get_fignums():
        raise ValueError("no example since the last picture has made a figure")
    drawn = BytesIO()
    plt.figure(plt.get_fignums()[-1]).savefig(drawn, format="png", dpi=150, bbox_inches="tight")
    plt.close("all")
    return Image.open(drawn)


def _save_small(picture: Image.Image, file: Path) -> None:
    picture = picture.convert("RGB")
    picture.thumbnail((PICTURE_WIDTH, 2 * PICTURE_WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(file, optimize=True)


def _run_block(block: Block, page: Path, variables: dict, redraw: bool) -> None:
    if block.kind == "picture":
        picture = _picture(block)
        if redraw:
            _save_small(picture, page.parent / block.image)
        return
    if block.file_name:
        Path(block.file_name).write_text(block.text, encoding="utf-8")
    if block.kind == "python":
        _run_python(block, variables)
    elif block.kind == "yaml":
        _check_yaml(block)
    elif block.kind in ("sh", "bash", "console"):
        _run_commands(block)


def run_page(page: Path, folder: Path, redraw: bool = False) -> None:
    """Run a page's examples in `folder`. With `redraw`, run the slow ones too, and save the pictures."""
    page = page.resolve()
    variables = {"__name__": "__main__"}
    plt.switch_backend("agg")
    with chdir(folder), mpl.rc_context():
        try:
            for block in list(blocks_of(page)):
                if block.mark == "slow" and not redraw:
                    break
                if block.mark.startswith("not run"):
                    continue
                try:
                    _run_block(block, page, variables, redraw)
                except Exception as error:
                    error.add_note(f"in the example at {page}, line {block.line}")
                    raise
        finally:
            plt.close("all")


def _cpu_seconds() -> float:
    times = psutil.Process().cpu_times()
    return time.process_time() + times.children_user + times.children_system


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        before = _cpu_seconds()
        with TemporaryDirectory() as scratch:
            run_page(Path(argument), Path(scratch), redraw=True)
        print(f"{argument}: {_cpu_seconds() - before:.1f} s of CPU time")
