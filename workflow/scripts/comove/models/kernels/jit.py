"""How the kernels are compiled and cached."""

import gc
import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import lower_cast, models, overload, register_model, typeof_impl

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
    return cast(Function, _compiled(function, variant, tuple(map(numba.typeof, arguments))))


@cache
def _compiled(function: Callable[..., Any], variant: str, kinds: tuple[Any, ...]) -> Any:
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
            compiled.compile(kinds)
        finally:
            gc.set_threshold(*thresholds)
    return compiled


class Fixed(int):
    """An integer that compiled code sees as a constant, such as a lag order.

    The value is part of the numba type, so each value gets its own machine code, with loops over it
    unrolled. numba's own literal types fall back to run-time integers without saying so.
    """


class FixedType(types.Integer):
    def __init__(self, value: int) -> None:
        self.value = value
        super().__init__(f"Fixed({value})", bitwidth=64, signed=True)

    def __str__(self) -> str:
        return "int64"  # numba finds the numpy dtype by this name

    def can_convert_to(self, context: Any, other: Any) -> Any:
        conversion = context.can_convert(types.int64, other)
        return None if conversion is None else max(conversion, Conversion.promote)

    def unify(self, context: Any, other: Any) -> Any:
        return context.unify_pairs(types.int64, other)


register_model(FixedType)(models.IntegerModel)


@typeof_impl.register(Fixed)
def _type_of(value: Fixed, context: Any) -> FixedType:
    return FixedType(int(value))


@lower_cast(FixedType, types.Integer)
@lower_cast(FixedType, types.Float)
def _as_constant(context: Any, builder: Any, source: FixedType, target: Any, value: Any) -> Any:
    return context.get_constant(target, source.value)
