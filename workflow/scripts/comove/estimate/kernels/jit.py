"""How the kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from comove.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with arithmetic, so NaN and infinity still show.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Make a function callable from compiled code.

    It is compiled without numba's runtime, so an allocation inside it is a compile error.
    """
    options = {**OPTIONS, "_nrt": False, "no_cfunc_wrapper": True}
    register = overload(function, jit_options=options, strict=False)
    register(lambda *arguments: function)
    return function


def kernel_cache() -> Path:
    """The cache folder for this text of the kernels.

    numba notices edits only in the file of the outermost function, so the folder is named for all.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return cache_folder() / "kernels" / digest.hexdigest()[:16]


def entry(function: Function) -> Function:
    """Make a function callable from Python, with its machine code cached on disk."""
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(kernel_cache())  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=True, no_cfunc_wrapper=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
