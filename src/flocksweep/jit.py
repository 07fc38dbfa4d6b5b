"""How this project compiles with numba: the flags and the disk cache, named once."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from flocksweep.caches import cache_home
from flocksweep.fingerprint import code_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: sums keep their order and NaN keeps its meaning.
FAST_MATH = ("contract",)
OPTIONS = {"fastmath": set(FAST_MATH), "error_model": "numpy", "nogil": True}


def helper(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a piece of a hot loop into its caller. It counts no references, so it cannot make arrays."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, _nrt=False, **OPTIONS)(function)


def kernel(function: Function, also_depends_on: tuple[str, ...] = (), **options: Any) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    numba notices changes to the function's own file only, so the cache folder is named after all the source that
    it imports. Call a kernel with one set of argument types: processes that add different ones at the same moment
    can corrupt numba's index.
    """
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_home() / "flocksweep")
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / code_digest(function.__module__, *also_depends_on))
    try:
        return numba.njit(cache=True, no_cfunc_wrapper=True, **OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs
