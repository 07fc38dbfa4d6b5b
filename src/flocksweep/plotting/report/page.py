"""The page, put together from pieces that are each paid for from one budget of bytes.

Text comes first, then figures, then the data to explore. The clips get what is left.
"""

from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.metadata import version
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from PIL.Image import Image

from flocksweep.plotting.pictures import appearance_in_study
from flocksweep.plotting.report.clips import clip_for_the_page, in_turns
from flocksweep.plotting.report.explorer import explorer_data
from flocksweep.plotting.report.grid import views_of
from flocksweep.plotting.report.text import caveats, settings, study_facts, word_claims
from flocksweep.store.study_data import StudyData
from flocksweep.study.config import Config
from flocksweep.study.default_figures import default_figures
from flocksweep.study.methods import methods, recorded_versions
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

MOST_BYTES = 24_000_000
_MOST_CELLS = 200_000  # of one study; twice the points that it may have
_BYTES_PER_CELL = 8  # a first guess
_BYTES_PER_CLIP = 13_000  # a first guess
_PICTURE_SIDES = (2000, 1400, 1000, 700, 500)  # the longest side, in pixels
_PICTURE_SCALE = 0.6  # CSS pixels for each pixel of a figure: its 9 points become 15 pixels

_Slots = dict[int, dict[str, int]]  # for each row with a clip, in order of priority: its slot in each view


class _Budget:
    """The bytes that are left for the page, or for a part of it."""

    def __init__(self, size: int, parent: "_Budget | None" = None) -> None:
        self.left = size
        self._parent = parent

    def share(self, parts: int) -> "_Budget":
        """Return one of so many equal shares of what is left. Whatever the share does not spend stays here."""
        return _Budget(int(self.left / parts), self)

    def pay_for(self, piece: str) -> bool:
        """Pay for a piece of the page if it fits, and return whether it did."""
        size = len(piece.encode())
        if size > self.left:
            return False
        budget: _Budget | None = self
        while budget:
            budget.left -= size
            budget = budget._parent
        return True


class _Picture(NamedTuple):
    address: str
    width: int
    height: int


def _shrinking_pictures(image: Image) -> Iterator[_Picture]:
    """Yield a figure with less and less detail, always to be shown at the same size."""
    width, height = (round(_PICTURE_SCALE * side) for side in image.size)
    for side in _PICTURE_SIDES:
        image.thumbnail((side, side))
        file = BytesIO()
        image.save(file, "webp", quality=85, method=1)
        yield _Picture(f"data:image/webp;base64,{b64encode(file.getvalue()).decode()}", width, height)


def _load_templates() -> Environment:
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
    """The pieces of HTML that have been paid for. `templates/pieces.html` makes each, and `page.html` joins them."""

    def __init__(self, config: Config, data: Mapping[str, StudyData]) -> None:
        self._config = config
        self._data = data
        self._templates = _load_templates()
        self._pieces: Any = self._templates.get_template("pieces.html").module
        self._verdicts: Counter[str] = Counter()
        self._claims: dict[str, list[str]] = {}  # by verdict
        self.studies: dict[str, str] = {}
        self._opening_study: str | None = None
        self._old_code: dict[str, dict[str, Any]] = {}  # of the studies with runs that were kept from other code
        self._study_of_figure: dict[str, str] = {}
        self._figures: dict[str | None, list[str]] = {None: []}  # by study; those under None are the main figures
        self._scripts: list[str] = []  # the data of the explorers and the clips
        self._left_out = {"claims": 0, "studies": 0, "figures": len(config.figures), "fits": 0}
        self._fits: list[str] = []

    def add_claims(self, judged: Sequence[dict[str, Any]], budget: _Budget) -> None:
        """Add the config's claims. The table of claims may also hold those of other configs."""
        for claim in word_claims(judged, {claim.study for claim in self._config.claims}):
            self._verdicts[claim["verdict"]] += 1
            pieces = self._claims.setdefault(claim["verdict"], [])
            piece = self._pieces.claim(claim)
            if budget.pay_for(piece):
                pieces.append(piece)
            else:
                self._left_out["claims"] += 1

    def add_studies(self, budget: _Budget) -> None:
        """Add each study's text, and choose the study that opens the page."""
        studies = {name: study for name, study in self._config.studies.items() if name not in self._config.fits}
        for name, study in studies.items():
            versions = self._data[name].code_versions()
            text = methods(study, self._config.seed, recorded_versions(versions))
            notices = caveats(self._data[name])
            piece = self._pieces.study(name, study, study_facts(study), settings(study), notices, text)
            if not budget.pay_for(piece):
                self._left_out["studies"] += 1
                continue
            self.studies[name] = piece
            self._figures[name] = []
            if any(about["kept"] for about in versions.values()):
                self._old_code[name] = versions
        # The first study with a phase diagram, or else the first of all.
        self._opening_study = max(self.studies, key=lambda name: _has_a_phase_diagram(studies[name]), default=None)
        # The default figures of the other studies stand with their study. All remaining figures are the main ones.
        for name in self.studies:
            if name != self._opening_study:
                self._study_of_figure |= dict.fromkeys(default_figures(name, studies[name]), name)

    def add_fits(self, fits: Mapping[str, tuple[dict[str, Any], Image]], budget: _Budget) -> None:
        """Add each fit's verdict and figure. Those of one recording stand together, the best first, as in `compare`."""
        recordings = [keys.recording_id for keys in self._config.fits.values()]

        def order(name: str) -> tuple[int, bool, float]:
            found = fits[name][0]
            return recordings.index(self._config.fits[name].recording_id), not found["plausible"], found["distance"]

        for done, name in enumerate(sorted(fits, key=order)):
            (found, image), keys, share = fits[name], self._config.fits[name], budget.share(len(fits) - done)
            files = [Path(file).name for file in keys.tracks]
            pieces = (self._pieces.fit(name, keys.about, files, found, each) for each in _shrinking_pictures(image))
            piece = next(filter(share.pay_for, pieces), None)
            if piece:
                self._fits.append(piece)
            else:
                self._left_out["fits"] += 1

    def add_figures(self, open_figure: Callable[[str], Image], budget: _Budget) -> None:
        """Add each figure in as much detail as its share allows. A diagram of vision is no result, so it goes last."""
        figures = sorted(self._config.figures.items(), key=lambda item: item[1].panels[0].kind == "vision")
        for done, (name, spec) in enumerate(figures):
            share = budget.share(len(figures) - done)
            for picture in _shrinking_pictures(open_figure(name)):
                piece = self._pieces.figure(name, spec, picture)
                if share.pay_for(piece):
                    self._figures[self._study_of_figure.get(name)].append(piece)
                    self._left_out["figures"] -= 1
                    break

    def add_explorer(self, name: str, budget: _Budget) -> _Slots:
        """Add a study's counts and means, thinned until they fit. Return the slots of the rows that have a clip."""
        data = self._data[name]
        views = views_of(data.study)
        most_cells = min(_MOST_CELLS, budget.left // (_BYTES_PER_CELL * len(views)))
        while most_cells > 0:
            pieces, slots = [], {}
            for view in views:
                shown, slots[view] = explorer_data(data, most_cells, view)
                pieces.append(self._pieces.explorer(name, view, shown))
            if budget.pay_for("".join(pieces)):
                self._scripts += pieces
                rows = in_turns(slots.values())
                return {row: {view: slots[view][row] for view in views if row in slots[view]} for row in rows}
            most_cells //= 3
        return {}

    def add_clips(self, name: str, slots: _Slots, budget: _Budget) -> None:
        """Add clips in the order of `slots`. They are stored in another order, so they are read in batches."""
        data = self._data[name]
        roles = data.roles()
        ranges = data.trait_ranges()
        waiting = iter(slots)
        while rows := list(islice(waiting, 10 + budget.left // _BYTES_PER_CLIP)):
            pieces = {}
            for clip in data.clips(rows):
                appearance = appearance_in_study(data.study, clip.row, clip.trajectory, roles, ranges)
                shown = clip_for_the_page(clip, data.study, appearance)
                pieces[clip.row] = self._pieces.clip(name, slots[clip.row], shown)
                del clip  # or two would be held at once, and a movie's clip takes 64 MB
            paid = [pieces[row] for row in rows if budget.pay_for(pieces[row])]
            self._scripts += paid
            if len(paid) < len(rows):
                return

    def html(self) -> bytes:
        """Return the page with the pieces that it has so far."""
        chunks = self._templates.get_template("page.html").generate(
            config=self._config,
            version=version("flocksweep"),
            runs=sum(Runs.of(study).count for study in self._config.studies.values()),
            verdicts=self._verdicts,
            fits=self._fits,
            claims=self._claims,
            studies=self.studies,
            opening=self._opening_study,
            old_code=self._old_code,
            figures=self._figures,
            has_main_figures=any(name not in self._study_of_figure for name in self._config.figures),
            scripts=self._scripts,
            left_out=self._left_out,
        )
        return b"".join(chunk.encode() for chunk in chunks)


def build_page(
    config: Config,
    studies: Mapping[str, StudyData],
    judged_claims: Sequence[dict[str, Any]],
    open_figure: Callable[[str], Image],
    most_bytes: int = MOST_BYTES,
    fits: Mapping[str, tuple[dict[str, Any], Image]] | None = None,
) -> bytes:
    """Return the report's HTML, in at most `most_bytes`.

    `judged_claims` are the rows of the table of claims, and `open_figure` returns the picture of a figure by its name.
    `fits` holds what each fit has saved as fit.json, with its figure.
    """
    page = _Page(config, studies)
    page.add_claims(judged_claims, _Budget(most_bytes // 8))
    page.add_studies(_Budget(most_bytes // 8))
    page.add_fits(fits or {}, _Budget(most_bytes // 4))
    budget = _Budget(most_bytes - len(page.html()))
    page.add_figures(open_figure, budget.share(2))

    # The smallest study goes first, so that the larger ones share what it leaves.
    sizes = {name: study.design.most_points * len(study.segments) for name, study in config.studies.items()}
    names = sorted(page.studies, key=lambda name: sizes[name])
    for_explorers = budget.share(2)
    slots = {}
    for done, name in enumerate(names):
        slots[name] = page.add_explorer(name, for_explorers.share(len(names) - done))
    for done, name in enumerate(sorted(names, key=lambda name: len(slots[name]))):
        page.add_clips(name, slots[name], budget.share(len(names) - done))
    return page.html()
