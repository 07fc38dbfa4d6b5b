"""One source file as pieces, each with the names that it uses and a hash of what it does.

The hash is of the syntax tree, less the words that are only for people. It is the same in every version of Python.
"""

import ast
import hashlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

TOP_LEVEL = "top level"
Dotted = tuple[str, ...]
Imports = dict[str, list[Dotted]]  # what each imported name stands for

_IGNORED_FIELDS = {"ctx", "kind", "type_comment", "returns", "type_params"}
_ERRORS = {"InputError", "SettingError", "ValueError", "TypeError", "RuntimeError", "NotImplementedError"}
_IGNORED_KEYWORDS = {"Model": {"cost"}, "parameter": {"symbol", "meaning"}, "particles": {"symbol", "meaning"}}
_DESCRIBED = {"parameter", "particles"}  # their second and third arguments are a symbol and a meaning
# Any other decorator may register what it decorates, which then runs without being named.
_PLAIN_DECORATORS = {
    *("cache", "cached_property", "classmethod", "contextmanager", "dataclass", "lru_cache", "property"),
    *("staticmethod", "helper", "inline", "intrinsic", "jit", "kernel", "njit", "vectorize"),
}
_PLAIN_BASES = {"NamedTuple", "Parameters", "Settings"}  # they call no method by themselves
_LOOK_UP_ANYTHING = {"eval", "exec", "globals", "locals", "__name__"}


def _last_name(node: ast.AST | None) -> str:
    """`njit`, of `numba.njit(cache=True)`."""
    node = node.func if isinstance(node, ast.Call) else node
    return getattr(node, "id", None) or getattr(node, "attr", "")


def _is_prose(node: ast.AST) -> bool:
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _is_ours(call: ast.Call, imports: Imports) -> bool:
    return any(whole[0] == "flocksweep" for name in _dotted(call.func)[:1] for whole in imports.get(name, []))


def _telling_fields(node: ast.AST, imports: Imports) -> dict[str, Any]:
    fields = {name: value for name, value in ast.iter_fields(node) if name not in _IGNORED_FIELDS}
    if isinstance(node, ast.arg):
        del fields["annotation"]
    elif isinstance(node, ast.Assert):
        del fields["msg"]
    elif isinstance(node, ast.Raise) and _last_name(node.exc) in _ERRORS:
        fields["exc"] = _last_name(node.exc)
    elif isinstance(node, ast.Call) and (called := _last_name(node)) in _IGNORED_KEYWORDS and _is_ours(node, imports):
        fields["keywords"] = [each for each in node.keywords if each.arg not in _IGNORED_KEYWORDS[called]]
        if called in _DESCRIBED:
            fields["args"] = node.args[:1] + [each for each in node.args[1:] if not _is_text(each)]
    return fields


def _is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _dotted(node: ast.AST) -> Dotted:
    """`("np", "random", "seed")`; empty if the node is anything but names and dots."""
    if isinstance(node, ast.Attribute):
        return (owner := _dotted(node.value)) and (*owner, node.attr)
    return (node.id,) if isinstance(node, ast.Name) else ()


def _bindings(node: ast.Import | ast.ImportFrom, package: Dotted) -> Iterator[tuple[str, Dotted]]:
    """Each name that an import binds, and the full name of what it stands for."""
    for alias in node.names:
        whole = tuple(alias.name.split("."))
        if isinstance(node, ast.Import):
            yield alias.asname or whole[0], whole if alias.asname else whole[:1]
        else:
            above = package[: len(package) + 1 - node.level] if node.level else ()
            yield alias.asname or alias.name, (*above, *filter(None, (node.module or "").split(".")), *whole)


class Piece:
    """A function, a class, a method or a top-level statement. It is read only once it is known to matter."""

    def __init__(self, name: str, node: ast.stmt, outline: "Outline") -> None:
        self.name, self._node, self._outline = name, node, outline
        self.methods: dict[str, list[Piece]] = defaultdict(list)  # those that run only if something names them
        self.names: set[Dotted] = set()
        self.imported: set[Dotted] = set()  # within the piece
        self.attributes: set[str] = set()
        self.hash = ""

    def read(self) -> None:
        node = self._node
        if isinstance(node, ast.ClassDef) and not self._outline.is_own and _has_plain_bases(node):
            for method in filter(_runs_only_if_named, node.body):
                name = getattr(method, "name", "")
                self.methods[name].append(Piece(f"{self.name}.{name}", method, self._outline))
            node.body = [each for each in node.body if not _runs_only_if_named(each)]
        self.hash = hashlib.sha256(self._text(node).encode()).hexdigest()

    @property
    def looks_up_anything(self) -> bool:
        return any(name[0] in _LOOK_UP_ANYTHING for name in self.names)

    def _text(self, node: Any) -> str:
        if isinstance(node, list):
            return ",".join(self._text(each) for each in node if not _is_prose(each))
        if isinstance(node, ast.Constant):
            if _is_text(node):  # perhaps for getattr
                self.attributes.add(str(node.value))
            return ascii(node.value)
        if not isinstance(node, ast.AST):
            return ascii(node)
        if name := _dotted(node):
            self.names.add(name)
            self.attributes.update(name[1:])
            return ".".join(name)
        if isinstance(node, ast.Attribute):
            self.attributes.add(node.attr)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            self.imported.update(whole for _, whole in _bindings(node, self._outline.package))
        telling = _telling_fields(node, self._outline.imports)
        fields = ((name, self._text(value)) for name, value in telling.items() if value is not None)
        return f"{type(node).__name__}({' '.join(f'{name}={text}' for name, text in fields if text)})"


def _is_plain_definition(node: ast.stmt) -> bool:
    is_definition = isinstance(node, ast.FunctionDef | ast.ClassDef)
    return is_definition and set(map(_last_name, getattr(node, "decorator_list", []))) <= _PLAIN_DECORATORS


def _has_plain_bases(node: ast.ClassDef) -> bool:
    return set(map(_last_name, node.bases)) <= _PLAIN_BASES


def _runs_only_if_named(member: ast.stmt) -> bool:
    is_method = isinstance(member, ast.FunctionDef) and not member.name.startswith(("__", "model_"))
    return is_method and _is_plain_definition(member)


def _top_level(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Imports for type checkers are kept, since they say where a name that is imported lazily comes from."""
    for node in body:
        test = ast.unparse(node.test) if isinstance(node, ast.If) else ""
        if isinstance(node, ast.If) and test.endswith("TYPE_CHECKING"):
            yield from (*node.body, *node.orelse)
        elif isinstance(node, ast.If) and test == "__name__ == '__main__'":
            yield from node.orelse
        elif not _is_prose(node):
            yield node


def _assigned(node: ast.stmt) -> list[str]:
    """The names of a plain assignment. One to an item or an attribute has none."""
    targets = node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []
    parts = [part for target in targets for part in getattr(target, "elts", [target])]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    return names if len(names) == len(parts) else []


class Outline:
    """`always` holds the pieces that act by being imported. In a user's file, any call at the top level may."""

    def __init__(self, source: str | bytes, package: Dotted, is_own: bool) -> None:
        self.package, self.is_own = package, is_own
        self.pieces: list[Piece] = []
        self.always: list[Piece] = []
        self.defined: dict[str, list[Piece]] = defaultdict(list)
        self.imports: Imports = defaultdict(list)
        for node in _top_level(ast.parse(source).body):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name, whole in _bindings(node, package):
                    self.imports[name].append(whole)
                continue
            self.pieces.append(piece := Piece(getattr(node, "name", TOP_LEVEL), node, self))
            names = _assigned(node) if piece.name == TOP_LEVEL else [piece.name]
            for name in names:
                self.defined[name].append(piece)
            if piece.name != TOP_LEVEL:
                acts = not _is_plain_definition(node)
            else:
                acts = not names or (is_own and any(isinstance(each, ast.Call) for each in ast.walk(node)))
            self.always += [piece] * acts
