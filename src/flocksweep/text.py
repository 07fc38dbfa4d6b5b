"""The one place that decodes users' text files, however an editor or a spreadsheet saved them."""

import codecs
import logging
import re
from pathlib import Path

from flocksweep.errors import InputError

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
_SNIFFED = 4096


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The file's text, with plain newlines and no byte-order mark.

    Unicode encodings are recognised. Anything else is read as Windows-1252, with a warning, unless `encoding`
    names the code page. A byte-order mark overrules `encoding`.
    """
    data = read_bytes(path)
    encoding = _marked_encoding(data) or encoding or _wide_encoding(data)
    text = _decode(data, encoding, path) if encoding else _decode_unmarked(data, path)
    _refuse_binary(text, path)
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: str | Path, limit: int = -1) -> bytes:
    """The file's bytes, or the first `limit` of them; an InputError says why they cannot be had."""
    if Path(path).is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    try:
        with Path(path).open("rb") as file:
            return file.read(limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    lanes = [data[start:_SNIFFED:4] for start in range(4)]
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_BYTES.get((first, second, third, fourth))


def _decode(data: bytes, encoding: str, path: str | Path) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'; usual ones are utf-8, cp1252 and shift_jis") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: not {encoding} text ({error.reason}); save it as UTF-8") from None


def _decode_unmarked(data: bytes, path: str | Path) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    # Byte by byte, because a UTF-8 file edited in an older program holds both.
    text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
    _refuse_binary(text, path)
    log.warning("%s is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8", path)
    return text


def _refuse_binary(text: str, path: str | Path) -> None:
    if "\x00" in text or _CONTROL_CHARACTER.search(text, 0, _SNIFFED):
        raise InputError(f"{path}: this is a binary file, not text")
