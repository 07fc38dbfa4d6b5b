"""How this project compiles with numba: the flags and the disk cache, named once."""

import os
import pkgutil
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import binding
from numba.core import event
from numpy.typing import NDArray

from flocksweep.support.files import cache_home
from flocksweep.support.hashing import code_digest, digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: sums keep their order and NaN keeps its meaning.
FAST_MATH = ("contract",)
OPTIONS = {"fastmath": set(FAST_MATH), "error_model": "numpy", "nogil": True}
# A module from outside the package may hold a hash of its source under this name. Without one, its code is not kept.
SOURCE_DIGEST = "__source_digest__"
_CACHE_SETTING_LOCK = threading.Lock()


def helper(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a piece of a hot loop into its caller. It counts no references, so it cannot make arrays."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, _nrt=False, **OPTIONS)(function)


@cache
def _processor() -> str:
    """numba saves without a lock, so two kinds of processor that shared a folder could load each other's code."""
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    return f"{name}-{digest(numba.config.CPU_FEATURES, binding.get_host_cpu_features().flatten())[:8]}"


@cache
def _can_write_to(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def kernel(function: Function, also_depends_on: tuple[str, ...] = (), **options: Any) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    numba notices changes to the function's own file only, so the cache folder is named after all the source that
    it imports. Call a kernel with one set of argument types: processes that add different ones at the same moment
    can corrupt numba's index.
    """
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_home() / "flocksweep")
    folder = root / _processor() / code_digest(function.__module__, *also_depends_on)
    if not _can_write_to(folder):  # numba would turn to a folder whose name says nothing of the source
        message = f"cannot write to {root}, so every process compiles afresh; set NUMBA_CACHE_DIR to another folder"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return numba.njit(no_cfunc_wrapper=True, **OPTIONS, **options)(function)
    # numba has no option for one function's folder. It reads this setting when the function is decorated.
    with _CACHE_SETTING_LOCK:
        setting = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled = numba.njit(cache=True, no_cfunc_wrapper=True, **OPTIONS, **options)(function)
        finally:
            numba.config.CACHE_DIR = setting
    if not numba.config.DISABLE_JIT and not Path(compiled.stats.cache_path).is_relative_to(folder):
        raise RuntimeError(
            f"numba {numba.__version__} keeps compiled code in {compiled.stats.cache_path}, not in {folder}, so it "
            "could run stale code; unset NUMBA_CACHE_LOCATOR_CLASSES, or install a numba that flocksweep allows"
        )
    return compiled


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a kernel's input as read-only contiguous doubles, because numba compiles afresh for each kind."""
    array = np.ascontiguousarray(array, np.float64).view()
    array.setflags(write=False)
    return array


def wake_numba() -> None:
    """Load numba's registries, for which the first kernel would otherwise wait a third of a second."""
    numba.core.registry.cpu_target.target_context.refresh()


@contextmanager
def noting_compilation(note: Callable[[], None]) -> Iterator[None]:
    """Call `note` whenever compiling begins, but not when compiled code is loaded from the disk."""

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            if not self.depth:
                note()
            self.depth += 1

        def on_end(self, _: Any) -> None:
            self.depth -= 1

    with event.install_listener("numba:compile", Listener()):
        yield


def _origins(value: Any) -> Iterator[tuple[str, str, str | None]]:
    """The module, name and source hash of a compiled function, and of all that it closes over."""
    function = getattr(value, "py_func", None)
    if function is None:
        yield __name__, repr(value), None
        return
    yield function.__module__, function.__qualname__, function.__globals__.get(SOURCE_DIGEST)
    for cell in function.__closure__ or ():
        yield from _origins(cell.cell_contents)


def _all_that_a_model_can_import() -> list[str]:
    folders = {f"flocksweep.{name}.": Path(__file__).parents[1] / name for name in ("engine", "models")}
    return [module.name for prefix, folder in folders.items() for module in pkgutil.iter_modules([str(folder)], prefix)]


def kernel_around(function: Function, parts: Iterable[Any], kinds: str, **options: Any) -> Function:
    """Compile a kernel that calls `parts`, which are compiled functions and may be a user's.

    `kinds` describes the types of its arguments. The kernel is kept on disk only if the source of every part is known.
    """
    origins = [origin for part in parts for origin in _origins(part)]
    function.__qualname__ = f"{function.__name__}_{digest(origins, kinds)}"
    modules = {module for module, _, _ in origins if str(module).startswith("flocksweep.")}
    if any(module not in modules and not source for module, _, source in origins):
        return numba.njit(no_cfunc_wrapper=True, **OPTIONS, **options)(function)
    if any(source for _, _, source in origins):
        modules.update(_all_that_a_model_can_import())
    return kernel(function, tuple(sorted(modules)), **options)
