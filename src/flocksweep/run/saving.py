"""Saving a study's results as a results folder of their own, and building a study again from what was stored."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import yaml

from flocksweep.engine.model import Model
from flocksweep.engine.starts import given_start
from flocksweep.models import custom_code, find_model, register
from flocksweep.models.custom.declared import custom_start
from flocksweep.models.custom.files import with_paths
from flocksweep.models.custom.unsaved import describe_model, measure_not_saved, stand_in, start_not_saved
from flocksweep.store.batches import PartRecord
from flocksweep.store.clips import write_particle_style
from flocksweep.store.code_version import CodeVersion
from flocksweep.store.inventory import Inventory
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import provenance, relative_path, write_table
from flocksweep.study.columns import RAISED, TABLES
from flocksweep.study.config import Config
from flocksweep.study.methods import present_versions
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.study.yaml_file import read_yaml
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing, why_unwritable
from flocksweep.support.schema import checked

CONFIG = "study.yaml"
IN_PYTHON = "made_in_python"  # the entry of a table's metadata that lists what could not be saved


class MadeInPython(NamedTuple):
    """Which parts of a sweep were Python objects, and so cannot be saved."""

    reference: str | None  # the model's name or file, unless the model itself was one
    measures: list[str]
    start: bool


class Swept(NamedTuple):
    """What `sweep` knows beside its tables."""

    rows: pa.Table  # as `run_replicate` gave them, in the tables' order
    files_read: dict[str, str]
    in_python: MadeInPython | None


def with_start(model: Model, start: Callable[..., Any]) -> Model:
    """Give the model with a user's function as its start."""
    checked_start, inertial = custom_start(start), model.inertial
    return replace(model, start=lambda params, rng: given_start(checked_start(params, rng), params, inertial))


# Saving


def metadata_of_sweep(name: str, study: Study, seed: int, swept: Swept, folder: Path) -> dict[str, Any]:
    """Give the metadata that the workflow would write with a sweep's tables in this results folder."""
    about: dict[str, Any] = provenance(name, study, seed) | {"mixed_code": False}
    about["study"] |= study.model_dump(mode="json", include={"particle_style"}, exclude_none=True)
    made = {"runs": Runs.of(study).count, "kept": False, "versions": [present_versions()]}
    if swept.in_python is None:
        return about | {"code": {CodeVersion.of(study, folder).id: made}}
    reference, measures, start = swept.in_python
    model = None if reference else describe_model(find_model(study.model), study.parameters_at(0))
    in_python = {"model": model, "measures": measures, "start": start}
    keys = about["study"] | {"model": reference or "model.py"}
    return about | {"study": keys, "code": {"python": made}, IN_PYTHON: in_python}


def write_parts(name: str, study: Study, seed: int, swept: Swept, folder: Path) -> None:
    """Store the runs as the workflow's jobs would have, so that it finds them."""
    config = Config.model_construct(seed=seed, results=str(folder), studies={name: study})
    parameters = [study.parameters_at(point) for point in range(study.point_count)]
    inventory = Inventory(config, name, parameters, earlier=[], retry_before=0)
    batch, segments = inventory.batch, len(study.segments)
    number_of_run = {run: number for number, run in enumerate(inventory.runs)}
    batch.write_index()
    for block in inventory.gaps:
        numbers = [number_of_run[run] for run in product(block.replicates, batch.points[block.span])]
        rows = swept.rows.take([number * segments + segment for number in numbers for segment in range(segments)])
        about = provenance(name, study, seed)
        if study.custom_code:
            raised = rows[RAISED].to_pylist()[segments - 1 :: segments]
            about |= PartRecord.of(study, batch.points[block.span], raised, folder, swept.files_read)._asdict()
        write_table(block.file_in(batch.folder), rows, about)


def _config_text(name: str, about: Mapping[str, Any], folder: Path) -> str:
    defaults = {key: field.default for key, field in Study.model_fields.items()}
    keys = {key: about["study"][key] for key in defaults if key in about["study"] and key != "visits"}
    keys = {key: value for key, value in keys.items() if value != defaults[key]}
    heading = "# flocksweep.load opens this folder. `flocksweep run` on this file adds the figures and the report.\n"
    if IN_PYTHON in about:
        heading += "# The model, its start or a measure was made in Python. Put it in a file, and name that below.\n"
    if not about.get(IN_PYTHON, {}).get("model"):
        keys = with_paths(keys, lambda file: relative_path(file, folder))
    config = {"seed": about["seed"], "results_here": True, "studies": {name: keys}}
    return heading + yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)


def saved_study_folder(folder: Path) -> Path | None:
    """Give the folder of the tables, if this is a folder that results were saved to."""
    if not (folder / CONFIG).is_file():
        return None
    config = read_yaml(folder / CONFIG).values
    if not config.get("results_here") or not isinstance(config.get("studies"), dict) or not config["studies"]:
        return None
    return folder / next(iter(config["studies"]))


def check_folder(folder: Path, name: str) -> None:
    """Refuse a folder in which saving would replace anything but results that were saved before."""
    if obstacle := why_unwritable(folder):
        raise InputError(f"cannot save to {folder}, since {obstacle}")
    if saved_study_folder(folder) is None:
        for taken in (folder / CONFIG, folder / name / "alignment.parquet", folder / "alignment.parquet"):
            if taken.exists():
                raise InputError(f"{taken} exists, and is not of saved results; save to another folder")


def write_results(folder: Path, name: str, tables: Mapping[str, pa.Table], about: dict[str, Any]) -> None:
    """Write a study's tables in place of any earlier ones, and the config that names them."""
    layout = Layout(folder)
    for table, rows in tables.items():
        write_table(layout.table(name, table), rows, about)
    for table in {*TABLES, "claims", "clips"} - tables.keys():
        layout.table(name, table).unlink(missing_ok=True)
    write_particle_style(folder / name, about["study"].get("particle_style"))
    with replacing(folder / CONFIG) as partial:
        partial.write_text(_config_text(name, about, folder), encoding="utf-8")


# Opening


def _model_of_saved(about: Mapping[str, Any], model: Any, start: Callable[..., Any] | None) -> str:
    """Register the stored study's model, with stand-ins for whatever was made in Python and is not given."""
    in_python = about.get(IN_PYTHON) or {"model": None, "measures": [], "start": False}
    if model is None:
        model = stand_in(in_python["model"]) if in_python["model"] else about["study"]["model"]
    code = custom_code(model)
    found = find_model(model, code)
    missing = dict.fromkeys(in_python["measures"], measure_not_saved)
    found = replace(found, own_measures={**found.own_measures, **missing})
    if start:
        found = with_start(found, start)
    elif in_python["start"]:
        found = replace(found, start=start_not_saved)
    return register(found, code.files.values())


def stored_study(
    about: Mapping[str, Any],
    label: str,
    model: str | os.PathLike[str] | Model | None = None,
    start: Callable[..., Any] | None = None,
) -> Study:
    """Build the study that a table's metadata describes. Its `fixed_parameters` are those of the rows."""
    keys = about["study"]
    if IN_PYTHON in about or model is not None or start is not None:
        keys = keys | {"model": _model_of_saved(about, model, start)}
    study = checked(Study, keys, (label,))
    stored = {name: tuple(value) if isinstance(value, list) else value for name, value in about["parameters"].items()}
    vars(study)["fixed_parameters"] = study.fixed_parameters | stored
    return study
