"""The `regression` section of a study, for kind: drifting-regression."""

from pydantic import PositiveFloat

from comove.settings.base import Settings
from comove.settings.data import DataSettings


class RegressionSettings(Settings):
    prior_df: PositiveFloat | None = None
    """T0, the degrees of freedom of the priors on Q and R. Default: the number of periods."""
    window: PositiveFloat = 10
    """The years in each of the rolling regressions that set the prior on Q."""
    quarterly: DataSettings | None = None
    """The same series at a higher frequency, for those regressions. Default: the study's panel."""
