"""Which sweeps draw the blocks that mix fast, and how far the others overshoot.

A chain's first sweeps draw every block, and plainly, since they may start far from the posterior.
"""

import math

from comove.models.bayes.kernels.structures import Work
from comove.models.kernels.jit import kernel

SETTLING = 100  # sweeps
OVERRELAXATION = 0.85  # α, for an exact draw
MILD = 0.5  # α, for a proposal, which is refused more often the further it goes
NUMBER, STAGE = range(2)  # the places in `work.turn`


@kernel
def settling(work: Work) -> bool:
    return work.turn[NUMBER] < SETTLING


@kernel
def due(work: Work, every: int, place: int) -> bool:
    """Whether this sweep has that place in a cycle of so many."""
    return settling(work) or work.turn[NUMBER] % every == place


@kernel
def relaxation(work: Work, alpha: float) -> tuple[float, float]:
    """What to multiply a block's gradient by, and then the step that is drawn with it.

    Together they take x to μ - α (x - μ), plus √(1 - α²) times the usual noise (Adler 1981). The
    blocks pin each other, and this keeps them going one way along their ridges. A second such draw
    of the same unknowns in one sweep would turn them back.
    """
    over = 0.0 if settling(work) else alpha
    spread = math.sqrt(1.0 - over * over)
    return (1.0 + over) / spread, spread
