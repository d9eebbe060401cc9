"""What every block is subject to: when it is drawn, how far it overshoots, and a watch for faults.

A chain's first sweeps draw the blocks plainly, and not in turns, as they may be far from the mode.
"""

import math
from enum import IntEnum, auto

from comove.models.bayes.kernels.structures import Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, lane, total

PLAIN_SWEEPS = 100
OVERRELAXATION = 0.85  # α, for an exact draw
MILD = 0.5  # α, for a proposal, which is refused more often the further it goes


class Block(IntEnum):
    """Where a value was not finite, as an error's message names it."""

    ERROR_PRECISION = auto()
    FACTOR_PRECISION = auto()
    FACTOR_EVIDENCE = auto()
    FACTORS = auto()
    LOADINGS = auto()
    INTERCEPT = auto()
    LOADING_DRIFT = auto()
    MISSING_CELLS = auto()
    ERROR_AUTOREGRESSION = auto()
    FACTOR_AUTOREGRESSION = auto()
    ERROR_VARIANCE = auto()
    ERROR_VOLATILITY = auto()
    FACTOR_VOLATILITY = auto()
    TREND = auto()
    COMMON_TREND = auto()


# These give the number of a factor with their fault, and the rest that of a series.
OF_FACTORS = (
    Block.FACTOR_PRECISION,
    Block.FACTORS,
    Block.FACTOR_AUTOREGRESSION,
    Block.FACTOR_VOLATILITY,
    Block.COMMON_TREND,
)


@kernel
def is_early(work: Work) -> bool:
    return work.sweeps[0] < PLAIN_SWEEPS


@kernel
def due(work: Work, every: int, place: int) -> bool:
    """Whether this sweep has that place in a cycle of so many. Blocks that mix fast take turns."""
    return is_early(work) or work.sweeps[0] % every == place


@kernel
def relaxation(work: Work, alpha: float) -> tuple[float, float]:
    """What to multiply a block's gradient by, and then the step that is drawn with it.

    Together they take x to μ - α (x - μ), plus √(1 - α²) times the usual noise (Adler 1981). The
    blocks pin each other, and this keeps them going one way along their ridges. A second such draw
    of the same unknowns in one sweep would turn them back.
    """
    over = 0.0 if is_early(work) else alpha
    spread = math.sqrt(1.0 - over * over)
    return (1.0 + over) / spread, spread


@kernel
def watch_one(work: Work, block: Block, index: int, value: float) -> None:
    """Note a fault if the value is not finite, so that the chain can stop and name the first."""
    if work.fault[0] < 0 and not math.isfinite(value):
        work.fault[0], work.fault[1] = block.value, index


@kernel
def watch(work: Work, block: Block, pack: int, value: Lanes) -> None:
    """Note a fault if any lane is not finite."""
    if not math.isfinite(total(value)):
        for index in range(WIDTH):
            watch_one(work, block, pack * WIDTH + index, lane(value, index))
