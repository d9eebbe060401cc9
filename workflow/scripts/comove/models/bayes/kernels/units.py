"""How the Extras enter the blocks that every model has.

Each takes `extras` as an argument, so that the compiler drops the branch that does not apply.
"""

from typing import Any

from comove.models.bayes.kernels.structures import Problem, State, Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes
from comove.models.kernels.views import lanes


@kernel
def unit(extras: Any, state: State, period: int) -> float:
    """1 / w: what a change in a series' level does to its error."""
    if extras is None:
        return 1.0
    return 1.0 / state.period_scale[period]


@kernel
def unknown(extras: Any, problem: Problem, pack: int, period: int, lags: int) -> Lanes:
    """Not 0 where the data do not give the error."""
    if extras is None:
        return lanes(problem.cells)[pack, lags + period]
    return lanes(extras.ties.unknown)[pack, period]


@kernel
def cycle(extras: Any, state: State, work: Work, centred: Lanes, pack: int, period: int) -> Lanes:
    """What the factors and the errors must explain, of the data less their intercepts."""
    if extras is None:
        return centred
    return (centred - lanes(work.trend)[pack, period]) * unit(extras, state, period)
