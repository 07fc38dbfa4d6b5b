"""Loading config files and `--config` values into a checked config, which lists every figure."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flocksweep.models.custom.files import with_paths
from flocksweep.study.checks import check_study
from flocksweep.study.config import Comparison, Config
from flocksweep.study.custom_patterns import with_whole_patterns
from flocksweep.study.decimals import without_rounding_error
from flocksweep.study.default_figures import default_figures, possible_choices
from flocksweep.study.figures import FigureSpec, find_style_files
from flocksweep.study.fits import FitInConfig, as_keys_of_a_fit, key_in_a_fit, study_keys
from flocksweep.study.particle_checks import check_snapshot
from flocksweep.study.study import Study
from flocksweep.study.yaml_file import Document, read_yaml
from flocksweep.support import shipped
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import Key, SettingError, checked


def _merged(base: Any, change: Any) -> Any:
    if not isinstance(change, Mapping):
        return change
    base = base if isinstance(base, dict) else {}
    return base | {str(key): _merged(base.get(str(key)), value) for key, value in change.items()}


def _has_key(values: Any, key: Key) -> bool:
    for part in key:
        if not (isinstance(values, Mapping) and part in values):
            return False
        values = values[part]
    return True


def _under_its_fit(error: SettingError, values: Mapping[str, Any]) -> SettingError:
    """An error in the study of a fit belongs to the fit, which is what the user wrote."""
    if error.key[:1] != ("studies",) or len(error.key) < 2 or not _has_key(values, ("fits", error.key[1])):
        return error
    return SettingError(("fits", error.key[1], *key_in_a_fit(error.key[2:])), error.cause)


def _located(error: SettingError, documents: Sequence[Document], overrides: Any) -> InputError:
    """Return the error with the file and line that gave its key, or the nearest key that encloses it."""
    if error.key and _has_key(overrides, error.key):
        return InputError(f"--config: {error}")
    for length in range(len(error.key), 0, -1):
        for document in reversed(documents):
            line = document.lines.get(error.key[:length])
            if line:
                return InputError(f"{document.path}, line {line}: {error}")
    return InputError(f"{documents[-1].path}: {error}")


def _with_full_paths(document: Document) -> dict[str, Any]:
    """Return a config's values, with the files that it names looked up in the config's own folder."""
    folder = document.path.parent
    find_style_files(document.values, folder)
    if "results_here" in document.values:  # as in saved results, which can then be moved
        if document.values.pop("results_here") is not True:
            raise InputError(f"{document.path}: results_here must be true, or left out")
        document.values["results"] = str(folder.resolve())
    studies = document.values.get("studies")
    if isinstance(studies, dict):
        for name, study in studies.items():
            studies[name] = with_paths(study, lambda file: (folder / file.expanduser()).resolve())
    fits: Any = document.values.get("fits")
    for name, fit in fits.items() if isinstance(fits, dict) else ():
        fits[name] = with_paths(fit, lambda file: (folder / file.expanduser()).resolve())
        tracks = fit.get("tracks") if isinstance(fit, dict) else None
        if isinstance(tracks, str | list):
            files = [tracks] if isinstance(tracks, str) else tracks
            fits[name]["tracks"] = [str((folder / Path(str(file)).expanduser()).resolve()) for file in files]
    return document.values


def _with_studies_of_fits(values: dict[str, Any]) -> dict[str, Any]:
    """Read each fit's recording, and add the study that makes its runs."""
    studies = values.get("studies") or {}
    if not (isinstance(values.get("fits"), dict) and isinstance(studies, dict)):
        return values
    fits, studies = {}, dict(studies)
    for name, given in values["fits"].items():
        if name in studies:
            raise SettingError(["fits", name], "is also the name of a study; rename one")
        with as_keys_of_a_fit("fits", name):
            fit = checked(FitInConfig, given)
            try:
                recording = fit.recording()
            except InputError as error:
                raise SettingError(["tracks"], str(error)) from None
            studies[name] = study_keys(fit, recording)
        fits[name] = fit.model_copy(update={"recording_id": recording.id})
    return values | {"studies": studies, "fits": fits}


def _adjusted(config: Config, name: str, figure: FigureSpec) -> FigureSpec:
    """Return a default figure, or one of the source's, with the keys that the config sets under its name."""
    custom = config.figures.get(name)
    try:
        adjusted = figure.adjusted(custom)
        if custom and custom.each:
            config.check_figure((), adjusted)
    except SettingError as error:
        raise SettingError(("figures", name, "each", *error.key[-1:]), error.cause) from None
    return adjusted


def _check_published(config: Config, name: str, figure: FigureSpec) -> None:
    asking = [panel for panel in figure.panels if panel.published]
    listed = {(claim.study, claim.along) for claim in config.claims if claim.series}
    if asking and not any((study, panel.x) in listed for panel in asking for study in panel.study):
        cause = f"`published` has no effect, since no claim of the study lists a `series` along {asking[0].x}"
        raise SettingError(["figures", name], cause)


def _check_snapshots(studies: Mapping[str, Study], name: str, figure: FigureSpec) -> None:
    for index, panel in enumerate(figure.panels):
        try:
            check_snapshot(studies[panel.study[0]], panel)
        except SettingError as error:
            raise SettingError(("figures", name, "panels", index, *error.key), error.cause) from None


def _with_source(config: Config, beside: Path) -> Config:
    """Add the source's figures and claims. Those about studies that this config lacks are left out."""
    name = str(config.source)
    file = shipped.sources().get(name, beside / name)
    if not file.is_file():
        raise SettingError(["source"], f"there is no file {file}; {did_you_mean(name, shipped.sources())}")
    document = read_yaml(file)
    try:
        theirs = checked(Comparison, _with_full_paths(document))
    except SettingError as error:
        raise _located(error, [document], {}) from None
    shown = {name: spec for name, spec in theirs.figures.items() if set(spec.studies) <= set(config.studies)}
    figures = {name: _adjusted(config, name, spec) for name, spec in shown.items()}
    figures |= {name: custom for name, custom in config.figures.items() if name not in shown}
    claims = [claim for claim in theirs.claims if claim.study in config.studies]
    try:
        return checked(Config, dict(config) | {"figures": figures, "claims": claims + config.claims})
    except SettingError as error:
        raise _located(error, [document], {}) from None


def _check_figure_choices(study: Study) -> None:
    for choice in sorted(study.figures or []):
        if choice not in possible_choices(study):
            cause = f"this study has no '{choice}'; choose from {', '.join(possible_choices(study))}"
            raise SettingError(["figures"], cause)


def _completed(config: Config, title: str) -> Config:
    """Cap and check each study, and add its default figures."""
    studies = {}
    figures = dict(config.figures)
    for name, study in config.studies.items():
        try:
            studies[name] = check_study(study if name in config.fits else study.capped(config.replicates))
            study = study.changing(custom_curves=studies[name].custom_curves)
            _check_figure_choices(study)
        except SettingError as error:
            raise SettingError(("studies", name, *error.key), error.cause) from None
        figures |= {key: _adjusted(config, key, spec) for key, spec in default_figures(name, study).items()}
    for name, spec in figures.items():
        if not spec.panels:
            suggestion = did_you_mean(name, [other for other in figures if figures[other].panels])
            cause = f"is required, unless the name is that of a figure to adjust; {suggestion}"
            raise SettingError(["figures", name, "panels"], cause)
        _check_published(config, name, spec)
        _check_snapshots(studies, name, spec)
    figures = {name: spec.with_defaults(config.figure_defaults) for name, spec in figures.items()}
    completed = config.model_copy(update={"studies": studies, "figures": figures, "title": config.title or title})
    if any(study.custom_curves is not None for study in studies.values()):  # only now is it known which are curves
        completed.check_references()  # type: ignore[operator]
    return completed


def load_config(files: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Read config files and check them, as the workflow does before its first job.

    Parameters
    ----------
    files : sequence of str or Path
        YAML files. Later files replace the values of earlier ones, key by key.
    overrides : mapping, optional
        Values that replace those of the files, as `--config` does.

    Returns
    -------
    Config
        The checked config, whose `figures` include the default figures of each study.

    Raises
    ------
    InputError
        If anything is wrong. The message names the file, the line, the key and the cause.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from flocksweep.study.loading import load_config
    >>> with TemporaryDirectory() as folder:
    ...     file = Path(folder, "my.yaml")
    ...     _ = file.write_text("studies: {scan: {model: vicsek, grid: {noise: [1, 2, 3]}}}")
    ...     config = load_config([file], {"replicates": 2})
    >>> config.studies["scan"].point_count, config.studies["scan"].replicates
    (3, 2)
    """
    return _loaded([read_yaml(Path(file)) for file in files], overrides)


def load_module_config(values: Mapping[str, Any], module: str) -> Config:
    """Load the config that another Snakefile gives to the workflow when it uses it as a module.

    Files that the config names are looked up in the working folder.
    """
    plain = json.loads(json.dumps({"title": module, **values}, default=str))
    return _loaded([Document(Path(f"the config of module {module}"), plain, {})], None)


def _loaded(documents: Sequence[Document], overrides: Mapping[str, Any] | None) -> Config:
    values: dict[str, Any] = {}
    for document in documents:
        values = _merged(values, with_whole_patterns(_with_full_paths(document)))
    values = _merged(values, with_whole_patterns(overrides or {}))
    if isinstance(values.get("studies"), dict):
        values["studies"] = {name: without_rounding_error(keys) for name, keys in values["studies"].items()}
    try:
        config = checked(Config, _with_studies_of_fits(values))
        if config.source:
            config = _with_source(config, documents[-1].path.parent)
        return _completed(config, documents[-1].path.stem)
    except SettingError as error:
        raise _located(_under_its_fit(error, values), documents, overrides) from None
