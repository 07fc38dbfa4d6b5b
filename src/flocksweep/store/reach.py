"""The code that some names lead to, through calls and imports. In doubt, a piece counts."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from itertools import chain
from pathlib import Path

from flocksweep.models.custom.files import source_of
from flocksweep.store.outline import TOP_LEVEL, Dotted, Outline, Piece
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.moved import MOVED

Code = dict[str, dict[str, str]]  # a hash for each file and definition
_PACKAGE = Path(__file__).parents[1]


@cache
def _shipped_file(module: Dotted) -> Path | None:
    if module[:1] != (_PACKAGE.name,):
        return None
    stem = _PACKAGE.joinpath(*MOVED.get(name := ".".join(module), name).split(".")[1:])
    return next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)


@cache
def _shipped_outline(file: Path) -> Outline:
    try:
        return Outline(file.read_bytes(), file.parent.relative_to(_PACKAGE.parent).parts, is_own=False)
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from None


def _own_module(file: Path) -> Dotted:
    return file.parent.parts if file.stem == "__init__" else (*file.parent.parts, file.stem)


class Reach:
    """Follows names through flocksweep and a user's `own_files`, but not into the `ignored` modules and names."""

    def __init__(self, own_files: Iterable[Path] = (), ignored: Collection[str] = ()) -> None:
        self._own = {file: Outline(source_of(file), file.parent.parts, is_own=True) for file in own_files}
        self._ignored = [tuple(name.split(".")) for name in ignored]
        self._reached: dict[Path, set[Piece]] = {}
        self._bindings: dict[Path, set[tuple[str, Dotted]]] = defaultdict(set)
        self._followed: set[tuple[Path, Dotted]] = set()
        self._attributes: set[str] = set()
        self._waiting: list[tuple[Path, Piece]] = []
        self._unnamed_methods: list[tuple[Path, str, Piece]] = []

    def follow(self, name: str, file: Path | None = None) -> "Reach":
        """From a full name, such as `flocksweep.workflow.jobs.clips.main`, or from a name within a user's file."""
        if file:
            self._follow_within(file, tuple(filter(None, name.split("."))))
        else:
            self._follow(tuple(name.split(".")))
        while self._waiting:
            self._read(*self._waiting.pop())
            if not self._waiting:
                self._add_named_methods()
        return self

    def has_entered(self, file: Path) -> bool:
        return file in self._reached

    def code(self) -> Code:
        code: Code = {}
        for file, reached in self._reached.items():
            hashes: dict[str, list[object]] = defaultdict(list)
            for piece in self._outline(file).pieces:
                for each in filter(reached.__contains__, chain([piece], *piece.methods.values())):
                    hashes[each.name].append(each.hash)
            if hashes:
                # A relative import in a user's file has the folder's path before it.
                sources = ((name, whole[-2:] if file in self._own else whole) for name, whole in self._bindings[file])
                hashes[TOP_LEVEL] += sorted(sources)
                label = file.name if file in self._own else file.relative_to(_PACKAGE.parent).as_posix()
                while label in code:
                    label += "'"
                code[label] = {name: digest(parts)[:8] for name, parts in hashes.items()}
        return code

    def _outline(self, file: Path) -> Outline:
        return self._own.get(file) or _shipped_outline(file)

    def _files_of(self, module: Dotted) -> list[Path]:
        if file := _shipped_file(module):
            return [file]
        return [file for file in self._own if _own_module(file)[-len(module) :] == module]

    def _is_ignored(self, whole: Dotted) -> bool:
        return any(whole[: len(name)] == name for name in self._ignored)

    def _follow(self, whole: Dotted) -> None:
        if self._is_ignored(whole):
            return
        for length in range(len(whole), 0, -1):
            if files := self._files_of(whole[:length]):
                for file in files:
                    self._follow_within(file, whole[length:])
                return

    def _follow_within(self, file: Path, name: Dotted) -> None:
        """An empty name is the whole module, and so is `*`."""
        outline = self._outline(file)
        if (file, name) in self._followed or self._is_ignored((*outline.package, file.stem, *name)):
            return
        self._followed.add((file, name))
        if file not in self._reached:
            self._reached[file] = set()
            self._add(file, outline.always)
        if name in ((), ("*",)):
            for each in (*outline.defined, *outline.imports):
                self._follow_within(file, (each,))
            self._add(file, outline.pieces)
            name = ("*",)
        self._add(file, outline.defined.get(name[0], []))
        for whole in outline.imports.get(name[0], []):
            if not self._is_ignored(whole):
                self._bindings[file].add((name[0], whole))
                self._follow(whole + name[1:])
        for whole in outline.imports.get("*", []):
            self._bindings[file].add(("*", whole))
            self._follow(whole[:-1] + name)

    def _add(self, file: Path, pieces: Iterable[Piece]) -> None:
        new = [piece for piece in pieces if piece not in self._reached[file]]
        self._reached[file].update(new)
        self._waiting += [(file, piece) for piece in new]

    def _read(self, file: Path, piece: Piece) -> None:
        if not piece.hash:
            piece.read()
        self._attributes |= piece.attributes
        self._unnamed_methods += [(file, name, each) for name, methods in piece.methods.items() for each in methods]
        for name in [()] if file in self._own and piece.looks_up_anything else sorted(piece.names):
            self._follow_within(file, name)
        for whole in sorted(piece.imported):
            self._follow(whole)

    def _add_named_methods(self) -> None:
        for file, name, method in self._unnamed_methods:
            if name in self._attributes:
                self._add(file, [method])


def code_id(code: Code) -> str:
    """The names of the files do not count, so that a user's model can be renamed."""
    return digest(sorted(map(digest, code.values())))


def differences(old: Code, new: Code) -> list[str]:
    """Each file that differs, with its definitions that do."""
    found = []
    for file in sorted(old.keys() | new.keys()):
        before, after = old.get(file, {}), new.get(file, {})
        names = sorted(name for name in before.keys() | after.keys() if before.get(name) != after.get(name))
        if names and before and after:
            found.append(f"{file} ({', '.join(names[:3])}{', ...' * (len(names) > 3)})")
        elif names:
            found.append(f"{file} ({'now' if after else 'no longer'} used)")
    return found
