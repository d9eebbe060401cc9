"""Each block's share of a sweep, for the 2008 paper's model and for that of `defaults: 2`.

The sweep's own source is compiled again, with the processor's clock read around each call.
"""

import ast
import inspect
from typing import Any

import numba
import numpy as np
import pandas as pd
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from comove.models.bayes.kernels import sweep
from comove.models.bayes.model import Model
from comove.models.kernels.jit import OPTIONS
from shared import second_model, set_up, study_model, warmed_up

SWEEPS = 2000
BLOCKS: dict[str, int] = {}  # each one's place in `work.fault`, which is lengthened to hold them


@intrinsic
def clock(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(ir.IntType(64), []), "llvm.readcyclecounter"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return numba.int64(), generate


class Timing(ast.NodeTransformer):
    """Times each statement that calls a block, as `module.block(...)`."""

    def visit_Expr(self, node: Any) -> Any:
        function = getattr(node.value, "func", None)
        if not isinstance(function, ast.Attribute):
            return node
        total = f"work.fault[{BLOCKS.setdefault(function.attr, 2 + len(BLOCKS))}]"
        before, after = (ast.parse(f"{total} {sign}= clock()").body[0] for sign in "-+")
        return [before, node, after]

    visit_Assign = visit_Expr


def timed_sweeps() -> Any:
    source = inspect.getsource(sweep).replace("@stored_kernel", "@kernel")
    tree = ast.fix_missing_locations(Timing().visit(ast.parse(source)))
    space: dict[str, Any] = {"clock": clock, "__name__": __name__}
    exec(compile(tree, sweep.__name__, "exec"), space)
    return numba.njit(**OPTIONS)(space["run_sweeps"])


def shares(model: Model, run: Any) -> pd.Series:
    sampler, nothing = warmed_up(model), np.empty(0, np.intp)
    work = sampler.work._replace(fault=np.r_[-1, -1, np.zeros(len(BLOCKS), int)])
    packed, state, _, orders, rng = sampler.arguments
    run(packed, state, work, orders, rng, SWEEPS, sampler.memory, nothing, np.empty((1, 0)))
    return pd.Series(work.fault[2:], list(BLOCKS))


def main() -> None:
    first = study_model("great-moderation", set_up(__doc__).mirror)
    run = timed_sweeps()
    table = pd.DataFrame(
        {"2008": shares(first, run), "defaults: 2": shares(second_model(first), run)}
    )
    table.loc["all"] = table.sum()
    print("In per cent of a sweep of the 2008 model:")
    print((100 * table / table["2008"]["all"]).sort_values("defaults: 2").round(1).to_string())


if __name__ == "__main__":
    main()
