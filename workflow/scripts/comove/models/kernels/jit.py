"""How the kernels are compiled and cached."""

import gc
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.extending import overload

from comove.base.cache import cache_folder
from comove.base.environment import compile_target
from comove.base.progress import logger
from comove.models.kernels.parts import PartCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with arithmetic, so NaN and infinity still show.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
PART_OPTIONS = OPTIONS | {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": PartCompiler}
WHOLE_OPTIONS = OPTIONS | {"no_cfunc_wrapper": True, "pipeline_class": WholeCompiler}


def kernel(function: Function) -> Function:
    """Make a function callable from compiled code.

    It is compiled without numba's runtime, so an allocation inside it is a compile error.
    """
    register = overload(function, jit_options=PART_OPTIONS, strict=False)
    register(lambda *arguments: function)
    return function


def kernel_cache(function: Callable[..., Any], variant: str) -> Path:
    """The cache folder for this copy and text of the kernels, and the CPU they are compiled for.

    numba notices edits only in the file of the outermost function, and two processes that save
    different code in one folder can mix up its index. So each version has a folder to itself.
    """
    cpu = compile_target()
    folders = Path(__file__).parent, Path(inspect.getfile(function)).parent
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {cpu} {folders}".encode())
    for source in (path for folder in folders for path in sorted(folder.glob("*.py"))):
        digest.update(source.read_bytes())
    return cache_folder() / "kernels" / digest.hexdigest()[:16] / variant


def compile_for(function: Function, variant: str, *arguments: Any) -> Function:
    """The function in machine code for the types of these arguments, from the cache if it is there.

    `variant` names those types. Of the processes that start together, one compiles and the rest
    wait for it.
    """
    folder, config = kernel_cache(function, variant), cast(Any, numba.config)
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=True, nogil=True, **WHOLE_OPTIONS)(function)
    finally:
        config.CACHE_DIR = usual
    with FileLock(folder / "lock"):
        if not any(folder.rglob("*.nbc")):
            logger.info("compiling %s, which is done only once", function.__name__)
        thresholds = gc.get_threshold()
        gc.set_threshold(0)  # numba makes millions of objects, and keeps most
        try:
            compiled.compile(tuple(map(numba.typeof, arguments)))
        finally:
            gc.set_threshold(*thresholds)
    return cast(Function, compiled)
