"""A config that a caller's Snakefile gives to the workflow as a module."""

import json
import re
import tempfile
from collections.abc import Mapping
from typing import Any

import yaml

from flocksweep.errors import InputError
from flocksweep.study.config import Config
from flocksweep.study.loading import load_config


def load_given(values: Mapping[str, Any], module: str) -> Config:
    """It is read as if it were a file in the working folder, so the files that it names are looked for there."""
    plain = json.loads(json.dumps({"title": module, **values}, default=str))
    with tempfile.NamedTemporaryFile("w", prefix=".", suffix=".yaml", dir=".", encoding="utf-8") as file:
        yaml.safe_dump(plain, file, sort_keys=False, allow_unicode=True)
        file.flush()
        try:
            return load_config([file.name])
        except InputError as error:
            where = rf"^{re.escape(file.name)}(, line \d+)?"
            raise InputError(re.sub(where, f"the config of module {module}", str(error))) from None
