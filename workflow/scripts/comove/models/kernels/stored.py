"""Kernels that are translated once, and then only optimised for each set of sizes.

Two thirds of compiling is numba's translation into LLVM's language. That is done with the sizes
as ordinary integers, and kept on disk. A caller links it in, and gives the sizes as constants.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numba
from filelock import FileLock
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from comove.base.files import replacing
from comove.models.kernels.jit import PART_OPTIONS, FixedType, Function, kernel_cache
from comove.models.kernels.parts import StoredPart


def stored_kernel(function: Function) -> Function:
    """As `kernel`, for a function that returns nothing. It sees a tuple of Fixed as integers."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            return types.none(*map(types.unliteral, kinds))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        kinds, values = zip(*(_plain(context, builder, *pair) for pair in pairs), strict=True)
        context.add_linking_libs([StoredPart(context.codegen(), _bitcode(function, kinds))])
        convention = context.call_conv
        kind = convention.get_function_type(types.none, kinds)
        callee = cgutils.get_or_insert_function(builder.module, kind, function.__name__)
        # Every kernel within would inherit numba's forceinline, and be slow to compile.
        status, nothing = convention.call_function(
            builder, callee, types.none, kinds, values, attrs=("alwaysinline",)
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return nothing

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def _plain(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    if isinstance(kind, types.BaseNamedTuple) and isinstance(kind[0], FixedType):
        plain = types.NamedUniTuple(types.int64, len(kind), kind.instance_class)
        sizes = [context.get_constant(types.int64, size.value) for size in kind]
        return plain, context.make_tuple(builder, plain, sizes)
    return kind, value


def _bitcode(function: Callable[..., Any], kinds: tuple[Any, ...]) -> bytes:
    digest = hashlib.sha256(str(kinds).encode()).hexdigest()[:12]
    path = kernel_cache(function, f"{function.__name__}-{digest}") / "code.bc"
    with FileLock(path.with_name("lock")):
        if not path.exists():
            translate = numba.njit([kinds], no_cpython_wrapper=True, **PART_OPTIONS)
            (result,) = translate(function).overloads.values()
            module = binding.parse_bitcode(result.library._get_module_for_linking().as_bitcode())
            for part in module.functions:
                if part.name == result.fndesc.mangled_name:
                    part.name = function.__name__
                elif not part.is_declaration:
                    # So LLVM carries the constants into it, and no later code links to that copy.
                    part.linkage = "private"
            with replacing(path) as temporary:
                temporary.write_bytes(module.as_bitcode())
        return path.read_bytes()
