"""Compiling a kernel as a part of a larger function, and no further.

numba optimises each function and makes machine code for it, and then does both again inside each
caller. A kernel never runs alone, so here both are left to the outermost function. This rests on
private methods of numba's, so check it when numba's pin moves.
"""

from typing import Any

from llvmlite.binding import parse_bitcode
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

SIZES = {"arg.lags", "arg.width"}


class _Part(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """A kernel that takes one of the SIZES is inlined, so that its loops can be unrolled."""
        for function in module.functions:
            if SIZES & {argument.name for argument in function.args}:
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # for which LLVM emits nothing
        super()._finalize_specific()


class StoredPart(JITCodeLibrary):
    def __init__(self, codegen: Any, bitcode: bytes) -> None:
        super().__init__(codegen, "stored")
        self._shared_module, self._finalized = parse_bitcode(bitcode), True


class PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "kernel"), *rest)
