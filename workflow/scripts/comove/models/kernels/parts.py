"""Compiling a kernel as a part of a larger function, and no further.

numba optimises each function and makes machine code for it, and then does both again inside each
caller. A kernel never runs alone, so here both are left to the outermost function. This rests on
private methods of numba's, so check it when numba's pin moves.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

SIZES = {"arg.lags", "arg.width", "arg.slots", "arg.together"}
# numba's passes for closures, array expressions and the like, which no kernel has.
IDLE_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "inline_inlinables",
    "inline_overloads",
    "nopython_rewrites",
}
# LLVM's, which carry the sizes to their loops before its usual passes look at those.
FIRST_PASSES = (
    "sroa",
    "simplify_cfg",
    "always_inliner",
    "global_dead_code_eliminate",  # or the stored kernel's own copy would keep the sizes unknown
    "ipsccp",
    "sroa",
    "instruction_combine",
    "jump_threading",
    "simplify_cfg",
    "loop_rotate",
)


def _keep_loops_rolled(module: Any) -> None:
    """Unless their lengths are constants. Unrolled, they are twice the code and no faster."""
    hint = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
    loop = module.add_metadata([hint])
    loop.operands = (loop, hint)  # LLVM knows a loop's hints by a node that names itself
    for function in module.functions:
        for block in function.blocks:
            if isinstance(block.terminator, ir.Branch | ir.ConditionalBranch):
                block.terminator.set_metadata("llvm.loop", loop)


class _Part(JITCodeLibrary):
    """It holds its own function alone, and is joined to those that it calls only on request."""

    @property
    def codegen(self) -> Any:
        """numba would look for the function's environment in machine code, and there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, module: Any) -> None:
        """A kernel that takes one of the SIZES is inlined, so that its loops can be unrolled."""
        for function in module.functions:
            if SIZES & {argument.name for argument in function.args}:
                function.attributes.add("alwaysinline")
        _keep_loops_rolled(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        whole, waiting, seen = self._final_module.clone(), list(self._linking_libraries), set()
        while waiting:
            if (library := waiting.pop()) in seen:
                continue
            seen.add(library)
            if isinstance(library, _Part):
                whole.link_in(library._final_module, preserve=True)
                waiting += library._linking_libraries
            else:
                whole.link_in(library._get_module_for_linking(), preserve=True)
        for function in whole.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        return whole


class StoredPart(JITCodeLibrary):
    def __init__(self, codegen: Any, bitcode: bytes) -> None:
        super().__init__(codegen, "stored")
        self._shared_module, self._finalized = binding.parse_bitcode(bitcode), True


class _Whole(JITCodeLibrary):
    """A stored kernel is large, and its Lanes are vectors already, so it is optimised lightly."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        if not any(isinstance(library, StoredPart) for library in self._linking_libraries):
            super()._optimize_functions(self._final_module)
            super()._optimize_final_module()
            return
        builder = self._codegen._pass_builder(opt=1, loop_vectorize=False)
        first = binding.create_new_module_pass_manager()
        for name in FIRST_PASSES:
            getattr(first, f"add_{name}_pass")()
        first.run(self._final_module, builder)
        builder.getModulePassManager().run(self._final_module, builder)


class PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in IDLE_PASSES]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        """Those of numba's own functions that this one calls become parts too."""
        codegen = self.state.targetctx.codegen()
        usual, codegen._library_class = codegen._library_class, _Part
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual


class WholeCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _Whole(target.codegen(), "whole")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)
