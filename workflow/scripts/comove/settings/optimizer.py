"""The `optimizer` section of a study, for kind: ml."""

from pydantic import NonNegativeInt, PositiveInt

from comove.settings.base import Settings


class OptimizerSettings(Settings):
    starts: PositiveInt = 100
    iterations: PositiveInt = 3000
    """The limit for each start."""
    seed: NonNegativeInt = 1
