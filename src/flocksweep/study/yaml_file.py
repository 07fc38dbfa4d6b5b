"""Reading YAML as people type it.

Scalars other than null, true and false stay text, for `flocksweep.support.schema` to read where it expects a number:
YAML's own rules take `1e-3` for text, `010` for 8 and a study called `no` for false.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from flocksweep.support.errors import InputError
from flocksweep.support.schema import Key
from flocksweep.support.text import read_text

_MOST_VALUES = 2_000_000  # aliases of aliases multiply
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u3000": " ", "\u200b": "", "\ufeff": "", "\x1a": ""})


class Document(NamedTuple):
    path: Path
    values: dict[str, Any]
    lines: dict[Key, int]


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Key, int] = {}

    def fault(self, node: yaml.Node, key: Key, cause: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {'.'.join(map(str, key))}: {cause}")

    def value(self, node: yaml.Node, key: Key) -> Any:
        self.lines.setdefault(key, node.start_mark.line + 1)
        if len(self.lines) > _MOST_VALUES or len(key) > 20:
            raise self.fault(node, key[:3], "its aliases expand to too much")
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _WORDS.get(node.value.lower(), node.value)
        if isinstance(node, yaml.SequenceNode):
            self.refuse_decimal_commas(node.value, key)
            return [self.value(item, (*key, index)) for index, item in enumerate(node.value)]
        return self.mapping(node, key)

    def mapping(self, node: yaml.Node, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for index, (name, value) in enumerate(node.value):
            if not isinstance(name, yaml.ScalarNode):
                raise self.fault(name, key, "a key must be plain text")
            if index and _comma_joined(node.value[index - 1][1], name):
                raise self.comma_fault(node.value[index - 1][1], name, (*key, node.value[index - 1][0].value))
            if name.value in own:
                raise self.fault(name, (*key, name.value), "duplicate key; it is given twice, so keep one")
            if name.value != "<<":
                self.lines[(*key, name.value)] = name.start_mark.line + 1
                own[name.value] = self.value(value, (*key, name.value))
                continue
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(source, yaml.MappingNode):
                    raise self.fault(name, key, "`<<` needs an alias of a mapping")
                merged = self.value(source, (*key, "<<", len(self.lines))) | merged
        return merged | own

    def refuse_decimal_commas(self, items: list[yaml.Node], key: Key) -> None:
        """`[0,5, 1,5]` and `[0,5]` are taken for decimals; `[1,2,3]` and `[10,20]` for lists."""
        joined = [_comma_joined(*items[index : index + 2]) for index in range(len(items) - 1)]
        if any(joined) and (not all(joined) or (len(items) == 2 and items[0].value == "0")):
            pair = items[joined.index(True) :][:2]
            if all(item.value.lstrip("-").isdigit() for item in pair):
                raise self.comma_fault(pair[0], pair[1], key)

    def comma_fault(self, whole: yaml.Node, part: yaml.Node, key: Key) -> InputError:
        typed, meant = (f"{whole.value}{mark}{part.value}" for mark in ",.")
        return self.fault(whole, key, f"'{typed}' has a comma; write {meant}, or put a space between two values")


def _comma_joined(first: yaml.Node, second: yaml.Node) -> bool:
    numbers = all(
        isinstance(node, yaml.ScalarNode) and re.fullmatch(r"-?[\d.]+", node.value) for node in (first, second)
    )
    return bool(numbers) and second.start_mark.index == first.end_mark.index + 1


def _syntax_fault(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return InputError(f"{path}: is not YAML text: {str(error).splitlines()[0]}")
    line = [*text.split("\n"), ""][mark.line]
    cause = "has a tab; YAML is indented with spaces, so replace it" if "\t" in line else getattr(error, "problem", "")
    return InputError(f"{path}, line {mark.line + 1}: {cause}, in `{line.strip()[:80]}`")


def read_yaml(path: Path) -> Document:
    text = re.sub(r"[ \t]+$", "", read_text(path).translate(_LOOKALIKES), flags=re.MULTILINE)
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise _syntax_fault(path, text, error) from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: needs `key: value` pairs, starting with `studies:`; see `flocksweep init`")
    reader = _Reader(path)
    return Document(path, reader.value(root, ()), reader.lines)
