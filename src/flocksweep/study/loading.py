"""From config files and `--config` values to a checked config, with every figure spelt out."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flocksweep.models.custom.files import with_paths
from flocksweep.study.checks import check_study
from flocksweep.study.config import Comparison, Config
from flocksweep.study.default_figures import default_figures, possible_choices
from flocksweep.study.figures import find_style_files
from flocksweep.study.yaml_file import Document, read_yaml
from flocksweep.support import shipped
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import SettingError, checked


def _merged(base: Any, change: Any) -> Any:
    if not isinstance(change, Mapping):
        return change
    base = base if isinstance(base, dict) else {}
    return base | {str(key): _merged(base.get(str(key)), value) for key, value in change.items()}


def _located(error: SettingError, documents: Sequence[Document], overrides: Any) -> InputError:
    """The error, with the file and line that gave the key."""
    for part in error.key:
        overrides = overrides.get(part, ...) if isinstance(overrides, Mapping) else ...
    if error.key and overrides is not ...:
        return InputError(f"--config: {error}")
    for length in range(len(error.key), 0, -1):
        for document in reversed(documents):
            if line := document.lines.get(error.key[:length]):
                return InputError(f"{document.path}, line {line}: {error}")
    return InputError(f"{documents[-1].path}: {error}")


def _with_own_files_found(document: Document) -> dict[str, Any]:
    """A user's own model, measures, start and style are looked for beside the config that names them."""
    find_style_files(document.values, document.path.parent)
    studies = document.values.get("studies")
    for name, study in studies.items() if isinstance(studies, dict) else []:
        studies[name] = with_paths(study, lambda file: (document.path.parent / file.expanduser()).resolve())  # type: ignore[index]
    return document.values


def _with_source(config: Config, beside: Path) -> Config:
    """Add the source's figures and claims. Those about studies that this config lacks are left out."""
    name = str(config.source)
    file = shipped.sources().get(name, beside / name)
    if not file.is_file():
        raise SettingError(["source"], f"there is no file {file}; {did_you_mean(name, shipped.sources())}")
    document = read_yaml(file)
    try:
        theirs = checked(Comparison, _with_own_files_found(document))
        figures = {name: spec for name, spec in theirs.figures.items() if set(spec.studies) <= set(config.studies)}
        figures |= {name: figures.get(name, own).adjusted(own) for name, own in config.figures.items()}
        claims = [claim for claim in theirs.claims if claim.study in config.studies]
        return checked(Config, dict(config) | {"figures": figures, "claims": claims + config.claims})
    except SettingError as error:
        raise _located(error, [document], {}) from None


def _completed(config: Config, title: str) -> Config:
    studies, figures = {}, dict(config.figures)
    for name, study in config.studies.items():
        try:
            studies[name] = study.capped(config.replicates)
            check_study(studies[name])
            for choice in sorted(set(study.figures or []) - set(possible_choices(study))):
                cause = f"this study has no '{choice}'; choose from {', '.join(possible_choices(study))}"
                raise SettingError(["figures"], cause)
        except SettingError as error:
            raise SettingError(("studies", name, *error.key), error.cause) from None
        figures |= {key: spec.adjusted(figures.get(key)) for key, spec in default_figures(name, study).items()}
    for name in (name for name, spec in figures.items() if not spec.panels):
        suggestion = did_you_mean(name, [other for other, spec in figures.items() if spec.panels])
        raise SettingError(
            ["figures", name, "panels"], f"is required, unless the name is that of a figure to adjust; {suggestion}"
        )
    figures = {name: spec.with_defaults(config.figure_defaults) for name, spec in figures.items()}
    return config.model_copy(update={"studies": studies, "figures": figures, "title": config.title or title})


def load_config(files: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Later files, and then the overrides, replace earlier values key by key."""
    return _loaded([read_yaml(Path(file)) for file in files], overrides)


def load_module_config(values: Mapping[str, Any], module: str) -> Config:
    """What a caller's Snakefile gives to the workflow as a module. Files that it names are in the working folder."""
    plain = json.loads(json.dumps({"title": module, **values}, default=str))
    return _loaded([Document(Path(f"the config of module {module}"), plain, {})], None)


def _loaded(documents: Sequence[Document], overrides: Mapping[str, Any] | None) -> Config:
    values: dict[str, Any] = {}
    for change in (*map(_with_own_files_found, documents), overrides or {}):
        values = _merged(values, change)
    try:
        config = checked(Config, values)
        if config.source:
            config = _with_source(config, documents[-1].path.parent)
        return _completed(config, documents[-1].path.stem)
    except SettingError as error:
        raise _located(error, documents, overrides) from None
