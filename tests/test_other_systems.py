"""What Windows does otherwise, as far as it can be tried on any system. tests/run/test_spawning.py has `sweep`."""

import ntpath
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from flocksweep.models.custom import reads
from flocksweep.models.custom.files import split_reference, with_paths
from flocksweep.support import files, shipped, system
from flocksweep.support.errors import InputError
from flocksweep.workflow.rules import paths
from tests.cli.program import output_of

WINDOWS = SimpleNamespace(platform="win32", base_prefix="C:\\Python", prefix="C:\\Python")


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\Python\python.exe", r"C:\Python\python.exe"),
        ("results/études/a.parquet", "results/études/a.parquet"),
        (r"C:\Program Files\python.exe", r'"C:\Program Files\python.exe"'),
        ("R&D", '"R&D"'),
        ("it's", '"it\'s"'),
        ("my folder\\", r'"my folder\\"'),
        ('say "x"', r'"say \"x\""'),
        ("", '""'),
    ],
)
def test_words_are_quoted_for_cmd(monkeypatch, word, typed):
    monkeypatch.setattr(system, "sys", WINDOWS)
    assert system.command_line(["run", word]) == f"run {typed}"


def test_snakemake_gets_forward_slashes():
    assert paths([PureWindowsPath(r"D:\my results\{study}\rates.parquet")]) == ["D:/my results/{study}/rates.parquet"]


def test_a_drive_letter_is_not_taken_for_a_function_s_name():
    assert split_reference(r"C:\my models\mine.py:width") == (Path(r"C:\my models\mine.py"), "width")
    keys = {"model": r"C:\mine.py", "measures": [r"D:\more.py:width"]}
    assert with_paths(keys, lambda file: f"<{file}>") == {"model": r"<C:\mine.py>", "measures": [r"<D:\more.py>:width"]}


@pytest.mark.parametrize("name", ["aux", "NUL.first", "scan."])
def test_a_name_that_windows_reserves_is_refused_there(monkeypatch, name):
    monkeypatch.setattr(system, "sys", WINDOWS)
    system.check_file_names(["auxiliary", "scan.2", "contact"])
    with pytest.raises(InputError, match=f"no file be called '{name}'"):
        system.check_file_names([name])


def test_a_project_in_c_dev_is_no_library(monkeypatch):
    """Or an edit of its modules and data would go unnoticed."""
    on_c = {"abspath": lambda folder: ntpath.normpath(ntpath.join("C:\\", folder)), "normcase": ntpath.normcase}
    path = SimpleNamespace(realpath=on_c["abspath"], **on_c)
    monkeypatch.setattr(reads, "os", SimpleNamespace(path=path, sep="\\", environ={}))
    monkeypatch.setattr(reads, "sys", WINDOWS)
    monkeypatch.setattr(reads, "_library_folders", reads._library_folders.__wrapped__)
    assert not reads.is_library(r"C:\dev\flocks\helper.py")
    assert reads.is_library(r"c:\WINDOWS\Fonts\arial.ttf")


def test_on_windows_a_program_is_waited_for_and_gives_its_exit_code():
    code = """import os, sys, types
from flocksweep.support import system
system.sys = types.SimpleNamespace(platform="win32", exit=sys.exit)
del os.execve
system.end_in([sys.executable, "-c", "import os; print(os.environ['WORD']); exit(3)"], os.environ | {"WORD": "ran"})"""
    assert output_of(sys.executable, "-c", code, code=3) == "ran\n"


@pytest.mark.parametrize("refusals", [2, 99])
def test_on_windows_an_open_file_is_waited_for_and_then_named(tmp_path, monkeypatch, refusals):
    def replace(partial, path):
        nonlocal refusals
        refusals -= 1
        if refusals >= 0:
            raise PermissionError
        partial.rename(path)

    monkeypatch.setattr(files, "sys", WINDOWS)
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda seconds: None))
    monkeypatch.setattr(Path, "replace", replace)
    file = tmp_path / "table.json"
    file.write_text("1")
    if refusals == 2:
        files.write_json(file, 2)
        assert file.read_text() == "2"
    else:
        with pytest.raises(InputError, match=r"table.json.*another program has it open"):
            files.write_json(file, 2)
        assert file.read_text() == "1"
    assert list(tmp_path.iterdir()) == [file]


def test_a_checkout_needs_no_symbolic_link_and_no_name_that_windows_forbids():
    listing = subprocess.run(["git", "ls-files", "-sz"], cwd=shipped.ROOT, capture_output=True, encoding="utf-8")
    if listing.returncode:
        pytest.skip("this is no git checkout")
    entries = [entry.split("\t") for entry in listing.stdout.split("\0") if entry]
    names = [name for _, name in entries]
    assert not [name for about, name in entries if about.startswith("120000")]
    assert not [name for name in names if set(name) & set('<>:"|?*\\') or len(name) > 140]
    assert len({name.lower() for name in names}) == len(names)
    assert (shipped.SNAKEFILE.parent / "profiles" / "default" / "config.yaml").is_file()


def test_a_job_s_log_is_utf_8_under_a_legacy_code_page():
    command = [sys.executable, "-m", "flocksweep.workflow.jobs", "claims", "no η.json"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert "no η.json" in done.stderr.decode()
