import pytest

from flocksweep.support.errors import InputError
from flocksweep.support.text import read_text

TEXT = "name: Strömbom\nangle: 2°\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "study.yaml"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_unicode_is_recognised(file, mark, encoding, newline, caplog):
    file.write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert read_text(file) == TEXT
    assert not caplog.records


def test_a_guessed_code_page_is_announced(file, caplog):
    file.write_bytes(TEXT.encode("cp1252"))
    assert read_text(file) == TEXT
    assert "Windows-1252" in caplog.text


def test_a_stray_legacy_byte_leaves_the_rest_of_a_utf8_file_alone(file):
    file.write_bytes(TEXT.encode() + TEXT.encode("cp1252"))
    assert read_text(file) == 2 * TEXT


def test_a_named_code_page_is_used(file):
    file.write_bytes("魚の群れ".encode("shift_jis"))
    assert read_text(file, "shift_jis") == "魚の群れ"


def test_an_empty_file_is_empty_text(file):
    file.touch()
    assert read_text(file) == ""


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", None, "binary"),
        (bytes(64), None, "binary"),
        (b"a\n\xe9", "utf-8", "line 2: not utf-8"),
        (TEXT.encode("utf-16")[:-1], None, "not utf-16"),
        (b"a", "klingon", "unknown encoding 'klingon'"),
    ],
)
def test_undecodable_files_are_named_with_the_cause(file, data, encoding, cause):
    file.write_bytes(data)
    with pytest.raises(InputError, match=f"study.yaml.*{cause}"):
        read_text(file, encoding)


def test_missing_files_and_folders_are_named(file):
    with pytest.raises(InputError, match=r"study\.yaml: no such file"):
        read_text(file)
    with pytest.raises(InputError, match="folder"):
        read_text(file.parent)
