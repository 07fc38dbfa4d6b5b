import numba
import pytest

from flocksweep.support.jit import kernel


def double(x):
    return 2 * x


def test_a_numba_that_ignores_the_cache_folder_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert kernel(double).stats.cache_path.startswith(str(tmp_path))
    njit = numba.njit

    def njit_that_reads_the_setting_too_late(**options):
        numba.config.CACHE_DIR = ""
        return njit(**options)

    monkeypatch.setattr(numba, "njit", njit_that_reads_the_setting_too_late)
    with pytest.raises(RuntimeError, match="stale code"):
        kernel(double)


def test_without_a_folder_to_write_to_nothing_is_kept(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    with pytest.warns(RuntimeWarning, match="compiles afresh"):
        assert kernel(double).stats.cache_path is None
