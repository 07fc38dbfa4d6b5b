"""The one place that decodes users' text files, however an editor or a spreadsheet saved them."""

import codecs
import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flocksweep.support.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Without a mark, wide encodings show in which of every four bytes are mostly zero.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_GUESSED = "%s is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8"
_SNIFFED = 4096
BLOCK = 8_000_000


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Return the file's text, with plain newlines and no byte-order mark.

    Unicode encodings are recognised. Anything else is read as Windows-1252, with a warning, unless `encoding`
    names the code page. A byte-order mark overrules `encoding`.
    """
    return "".join(text_blocks(path, encoding))


def text_blocks(path: str | Path, encoding: str | None = None) -> Iterator[str]:
    """Yield what `read_text` returns, a few megabytes of whole lines at a time."""
    with _opened(path) as file:
        start = file.peek(_SNIFFED)
        encoding = _marked_encoding(start) or _wide_encoding(start) or encoding
        warned = False
        for block in _decoded(file, encoding, path):
            if "\x00" in block or _CONTROL_CHARACTER.search(block, 0, _SNIFFED):
                raise InputError(f"{path}: this is a binary file, not text")
            # Byte by byte, because a UTF-8 file edited in an older program holds both.
            if not block.isascii() and _NOT_UTF8.search(block):
                if not warned:
                    log.warning(_GUESSED, path)
                warned = True
                block = block.translate(_WINDOWS_1252)
            # Joined files have a mark at each seam, and DOS programs end a file with Ctrl-Z.
            yield block.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")


def read_bytes(path: str | Path, limit: int = -1) -> bytes:
    """Return the file's bytes, or the first `limit` of them. An InputError says why they cannot be had."""
    with _opened(path) as file:
        return file.read(limit)


@contextmanager
def _opened(path: str | Path) -> Iterator[io.BufferedReader]:
    if Path(path).is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    try:
        with Path(path).open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a byte-order mark, judged from which of every four bytes are mostly zero."""
    lanes = [data[start:_SNIFFED:4] for start in range(4)]
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_BYTES.get((first, second, third, fourth))


def _decoded(file: io.BufferedReader, encoding: str | None, path: str | Path) -> Iterator[str]:
    try:
        with io.TextIOWrapper(file, encoding or "utf-8", "strict" if encoding else "surrogateescape") as text:
            while block := text.read(BLOCK):
                yield block + text.readline()
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'; usual ones are utf-8, cp1252 and shift_jis") from None
    except UnicodeError:
        before = read_bytes(path).decode(encoding or "utf-8", errors="replace").partition("\ufffd")[0]
        line = before.count("\n") + 1
        raise InputError(f"{path}, line {line}: not {encoding} text; save it as UTF-8") from None


def marks_as_letters(text: str) -> str:
    """Replace accents, vowel signs and joiners by a letter: they belong to words, but `\\w` does not match them."""
    return "".join("a" if unicodedata.category(each)[0] == "M" or each in "\u200c\u200d" else each for each in text)


def words_in(text: str) -> list[str]:
    """Return the words of a text in any script, with their accents and vowel signs."""
    return [text[slice(*word.span())] for word in re.finditer(r"\w+", marks_as_letters(text))]
