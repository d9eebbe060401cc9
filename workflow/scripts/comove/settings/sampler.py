"""The sections of a study that say how long to sample."""

from typing import Self

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from comove.settings.base import Settings

STARTS = ("guided", "constant", "dispersed")
FEWEST_DRAWS = 4  # two in each half of a chain, for its variance


class ChainSettings(Settings):
    warmup: NonNegativeInt = 2000
    """Sweeps that are thrown away."""
    draws: PositiveInt = 20000
    """Sweeps after the warm-up."""
    thin: PositiveInt = 20
    """One sweep in this many is kept."""
    seed: NonNegativeInt = 1
    start: str = "guided"
    """guided; constant, which first holds the loadings still; dispersed; or scout-N."""

    @field_validator("start")
    @classmethod
    def _known_start(cls, start: str) -> str:
        kind, _, number = start.partition("-")
        if start not in STARTS and not (kind == "scout" and number.isdecimal()):
            raise ValueError(f"'{start}' is not a start. Use {', '.join(STARTS)} or scout-N.")
        return start

    @model_validator(mode="after")
    def _enough_kept(self) -> Self:
        if self.kept < FEWEST_DRAWS:
            raise ValueError(
                f"draws: {self.draws} with thin: {self.thin} keeps {self.kept} draws a chain, and "
                f"the check needs {FEWEST_DRAWS}. Raise draws or lower thin."
            )
        return self

    @property
    def kept(self) -> int:
        return self.draws // self.thin

    @property
    def scout(self) -> int | None:
        """The scout that the chains go on from, if any."""
        return int(self.start.partition("-")[2]) if self.start.startswith("scout") else None


class SamplerSettings(ChainSettings):
    chains: PositiveInt = 4


class ScoutSettings(Settings):
    count: NonNegativeInt = 24
    """Short chains from dispersed starts, which look for other modes. 0 turns them off."""
    sweeps: int = Field(default=2000, ge=100)
    """The length of each. Its second half is what counts."""


class CalibrationSettings(Settings):
    replications: int = Field(default=200, ge=2)
    warmup: NonNegativeInt = 2000
    thin: PositiveInt = 100
    """Sweeps between the 99 draws that a true value is ranked among."""
