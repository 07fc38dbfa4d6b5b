"""The page, put together from pieces that are each paid for from one budget.

Text comes first, then figures, then the data to explore; the clips get what is left.
"""

from collections import Counter
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any, cast

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from flocksweep.plotting.report.animation import Animator
from flocksweep.plotting.report.budget import Budget
from flocksweep.plotting.report.caveats import caveats
from flocksweep.plotting.report.explorer import explorer
from flocksweep.plotting.report.pictures import ever_smaller
from flocksweep.plotting.report.verdicts import judged_claims
from flocksweep.plotting.report.wording import course, settings
from flocksweep.store.clips import read_clips, read_roles
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_metadata
from flocksweep.study.config import Config
from flocksweep.study.default_figures import default_figures
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

MOST_BYTES = 24_000_000
_MOST_CELLS = 200_000  # of one study; twice the points that it may have
_BYTES_A_CELL, _BYTES_A_CLIP = 8, 13_000  # first guesses


def _templates() -> Environment:
    folders = [Path(__file__).parent / name for name in ("templates", "static")]
    templates = Environment(
        loader=FileSystemLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return templates


def _has_a_phase_diagram(study: Study) -> bool:
    return not study.dynamics.outcomes and study.point_count * len(study.segments) > 1


class _Page:
    def __init__(self, config: Config, most_bytes: int) -> None:
        self.config, self.layout = config, Layout(config.results)
        self.templates = _templates()
        self.pieces = cast(Any, self.templates.get_template("pieces.html").module)
        claims = judged_claims(config, self.layout)
        self.verdicts = Counter(claim["verdict"] for claim in claims)
        room = Budget(most_bytes // 8)
        self.claims: dict[str, list[str]] = {verdict: [] for verdict in self.verdicts}
        for claim in claims:
            if room.admit(piece := self.pieces.claim(claim)):
                self.claims[claim["verdict"]].append(piece)
        room = Budget(most_bytes // 8)
        texts = {
            name: self.pieces.study(name, study, course(study), settings(study), caveats(self.layout, name, study))
            for name, study in config.studies.items()
        }
        self.studies = {name: text for name, text in texts.items() if room.admit(text)}
        self.opening = max(self.studies, key=lambda name: _has_a_phase_diagram(config.studies[name]), default=None)
        # The figures that a study gets unasked stand with it. Those that the config names are the main ones.
        later = [name for name in self.studies if name != self.opening]
        self.homes = {figure: name for name in later for figure in default_figures(name, config.studies[name])}
        self.old_code = {name: code for name in self.studies if (code := self._old_code(name))}
        self.figures: dict[str | None, list[str]] = {name: [] for name in (*self.studies, None)}
        self.data: list[str] = []
        self.left_out = {
            "claims": len(claims) - sum(map(len, self.claims.values())),
            "studies": len(texts) - len(self.studies),
            "figures": len(config.figures),
        }

    def _old_code(self, name: str) -> dict[str, Any]:
        """The code that made the study's runs, if any of them were kept from other code."""
        code = read_metadata(self.layout.table(name, "alignment")).get("code", {})
        return code if any(about["kept"] for about in code.values()) else {}

    def add_figures(self, budget: Budget) -> None:
        """What a particle sees is no result, so it goes last."""
        figures = sorted(self.config.figures.items(), key=lambda item: item[1].panels[0].kind == "vision")
        for done, (name, spec) in enumerate(figures):
            pictures = ever_smaller(Path(f"{self.layout.figure(name)}.png"))
            pieces = (self.pieces.figure(name, spec, picture) for picture in pictures)
            if piece := next(filter(budget.share(len(self.config.figures) - done).admit, pieces), None):
                self.figures[self.homes.get(name)].append(piece)
                self.left_out["figures"] -= 1

    def add_explorer(self, name: str, budget: Budget) -> dict[int, int]:
        """Return the slot of each row that has a clip."""
        most_cells = min(_MOST_CELLS, budget.left // _BYTES_A_CELL)
        while most_cells:
            data, slots = explorer(self.layout, name, self.config.studies[name], most_cells)
            if budget.admit(piece := self.pieces.explorer(name, data)):
                self.data.append(piece)
                return slots
            most_cells //= 3
        return {}

    def add_clips(self, name: str, slots: dict[int, int], budget: Budget) -> None:
        """In the order of `slots`. They are stored in another, so about as many as will fit are read at a time."""
        waiting, file = iter(slots), self.layout.table(name, "clips")
        animated = Animator(self.config.studies[name], read_roles(file))
        while rows := list(islice(waiting, 10 + budget.left // _BYTES_A_CLIP)):
            pieces = {}
            for clip in read_clips(file, rows):
                pieces[clip.row] = self.pieces.clip(name, slots[clip.row], animated(clip))
                del clip  # or two would be held at once, and a movie's takes 64 MB
            fitting = list(filter(budget.admit, map(pieces.__getitem__, rows)))
            self.data += fitting
            if len(fitting) < len(rows):
                return

    def html(self) -> bytes:
        chunks = self.templates.get_template("page.html").generate(
            vars(self),
            has_main_figures=bool(self.config.figures.keys() - self.homes.keys()),
            runs=sum(Runs.of(study).count for study in self.config.studies.values()),
            version=version("flocksweep"),
        )
        return b"".join(map(str.encode, chunks))


def build_page(config: Config, most_bytes: int = MOST_BYTES) -> bytes:
    page = _Page(config, most_bytes)
    budget = Budget(most_bytes - len(page.html()))
    page.add_figures(budget.share(2))
    # The smallest study first, so that the larger ones share what it leaves.
    sizes = {name: study.design.most_points * len(study.segments) for name, study in config.studies.items()}
    names, room = sorted(page.studies, key=sizes.__getitem__), budget.share(2)
    slots = {name: page.add_explorer(name, room.share(len(names) - done)) for done, name in enumerate(names)}
    for done, name in enumerate(sorted(names, key=lambda name: len(slots[name]))):
        page.add_clips(name, slots[name], budget.share(len(names) - done))
    return page.html()
