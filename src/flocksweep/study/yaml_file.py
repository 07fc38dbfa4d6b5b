"""Reading YAML as people type it.

Every scalar except null, true and false stays text, and `flocksweep.support.schema` converts it where it expects a
number. YAML's own rules would read `1e-3` as text, `010` as 8, and a study called `no` as false.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from flocksweep.support.errors import InputError
from flocksweep.support.schema import Key
from flocksweep.support.text import read_text

_MOST_VALUES = 2_000_000  # aliases of aliases multiply
_DEEPEST_KEY = 20
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# Odd spaces and invisible characters, which come with text that is pasted from elsewhere.
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u3000": " ", "\u200b": "", "\ufeff": "", "\x1a": ""})


class Document(NamedTuple):
    """A YAML file's path, its values, and the line of each key."""

    path: Path
    values: dict[str, Any]
    lines: dict[Key, int]


class _Reader:
    """Turns YAML nodes into plain values, and notes the line of each key."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Key, int] = {}

    def fault(self, node: yaml.Node, key: Key, cause: str) -> InputError:
        """Return an error that names the file, the line and the key."""
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {'.'.join(map(str, key))}: {cause}")

    def value(self, node: yaml.Node, key: Key) -> Any:
        """Return the plain value of any node."""
        self.lines.setdefault(key, node.start_mark.line + 1)
        if len(self.lines) > _MOST_VALUES or len(key) > _DEEPEST_KEY:
            raise self.fault(node, key[:3], "its aliases expand to too much")
        if isinstance(node, yaml.ScalarNode):
            is_quoted = bool(node.style)
            return node.value if is_quoted else _WORDS.get(node.value.lower(), node.value)
        if isinstance(node, yaml.SequenceNode):
            self.refuse_decimal_commas(node.value, key)
            return [self.value(item, (*key, index)) for index, item in enumerate(node.value)]
        return self.mapping(node, key)

    def mapping(self, node: yaml.Node, key: Key) -> dict[str, Any]:
        """Return a mapping, with the entries that `<<` merges into it. Refuse a key that is given twice."""
        direct: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for index, (name, value) in enumerate(node.value):
            if not isinstance(name, yaml.ScalarNode):
                raise self.fault(name, key, "a key must be plain text")
            if index > 0:
                previous_name, previous_value = node.value[index - 1]
                if _comma_joined(previous_value, name):  # {noise: 0,5} reads as {noise: 0, 5: null}
                    raise self.comma_fault(previous_value, name, (*key, previous_name.value))
            if name.value in direct:
                raise self.fault(name, (*key, name.value), "duplicate key; it is given twice, so keep one")
            if name.value != "<<":
                self.lines[(*key, name.value)] = name.start_mark.line + 1
                direct[name.value] = self.value(value, (*key, name.value))
                continue
            sources = value.value if isinstance(value, yaml.SequenceNode) else [value]
            for source in sources:
                if not isinstance(source, yaml.MappingNode):
                    raise self.fault(name, key, "`<<` needs an alias of a mapping")
                merged = self.value(source, (*key, "<<", len(self.lines))) | merged
        return merged | direct

    def refuse_decimal_commas(self, items: list[yaml.Node], key: Key) -> None:
        """Refuse `[0,5, 1,5]` and `[0,5]` as decimal commas, but accept `[1,2,3]` and `[10,20]` as lists."""
        joined = [(first, second) for first, second in pairwise(items) if _comma_joined(first, second)]
        if not joined:
            return
        spacing_is_mixed = len(joined) < len(items) - 1
        is_zero_comma_digits = len(items) == 2 and items[0].value == "0"
        whole, part = joined[0]
        are_digits = whole.value.lstrip("-").isdigit() and part.value.lstrip("-").isdigit()
        if are_digits and (spacing_is_mixed or is_zero_comma_digits):
            raise self.comma_fault(whole, part, key)

    def comma_fault(self, whole: yaml.Node, part: yaml.Node, key: Key) -> InputError:
        """Return the error for a number that was written with a decimal comma."""
        typed = f"{whole.value},{part.value}"
        meant = f"{whole.value}.{part.value}"
        return self.fault(whole, key, f"'{typed}' has a comma; write {meant}, or put a space between two values")


def _is_number(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and bool(re.fullmatch(r"-?[\d.]+", node.value))


def _comma_joined(first: yaml.Node, second: yaml.Node) -> bool:
    """Return whether these are two numbers with nothing but a comma between them."""
    return _is_number(first) and _is_number(second) and second.start_mark.index == first.end_mark.index + 1


def _syntax_fault(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return InputError(f"{path}: is not YAML text: {str(error).splitlines()[0]}")
    line = [*text.split("\n"), ""][mark.line]  # the mark may lie past the last line
    cause = "has a tab; YAML is indented with spaces, so replace it" if "\t" in line else getattr(error, "problem", "")
    return InputError(f"{path}, line {mark.line + 1}: {cause}, in `{line.strip()[:80]}`")


def read_yaml(path: Path) -> Document:
    """Read a YAML file that holds a mapping, or raise an `InputError` that names the line at fault."""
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
