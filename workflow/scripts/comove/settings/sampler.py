"""The sections of a study that say how long to sample."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    NonNegativeInt,
    PositiveInt,
    Tag,
    field_validator,
    model_validator,
)

from comove.settings.base import Settings

STARTS = ("best", "guided", "constant", "dispersed")
ROUND_DRAWS = 1000  # kept from a chain in the first round
SCOUT_DRAWS = 25  # kept from each scout
FEWEST_DRAWS = 4  # two in each half of a chain, for its variance


def _form_of_draws(given: Any) -> str:
    return "word" if isinstance(given, str) and given.isalpha() else "number"


class ChainSettings(Settings):
    """One chain of a given length."""

    warmup: NonNegativeInt = 2000
    draws: PositiveInt = 20000
    thin: PositiveInt = 20
    seed: NonNegativeInt = 1
    start: str = "guided"

    @property
    def kept(self) -> int:
        return self.draws // self.thin

    @property
    def sweeps(self) -> int:
        return self.warmup + self.draws

    @property
    def scout(self) -> int | None:
        """The scout that the chains go on from, if any."""
        return int(self.start.partition("-")[2]) if self.start.startswith("scout") else None


class SamplerSettings(Settings):
    chains: PositiveInt = 4
    warmup: NonNegativeInt = 2000
    """Sweeps that are thrown away. With draws: auto, those of the first round."""
    draws: Annotated[
        Annotated[PositiveInt, Tag("number")] | Annotated[Literal["auto"], Tag("word")],
        Discriminator(_form_of_draws),
    ] = "auto"
    """Sweeps after the warm-up; or auto, to go on in rounds until the check passes."""
    thin: PositiveInt = 20
    """One sweep in this many is kept. With draws: auto, in the first round."""
    budget: int = Field(default=750_000, ge=2 * FEWEST_DRAWS)
    """With draws: auto, the most sweeps for a chain."""
    seed: NonNegativeInt = 1
    start: str = "best"
    """best, in the mode that predicts held-out cells best; guided; constant, which first holds the
    loadings still; dispersed; or scout-N. Without scouts, the default is guided."""
    chain_files: Literal["whole", "lean"] = "lean"
    """lean halves the disk: once the chains are merged, their files leave the draws to
    posterior.nc."""

    @field_validator("start")
    @classmethod
    def _known_start(cls, start: str) -> str:
        kind, _, number = start.partition("-")
        if start not in STARTS and not (kind == "scout" and number.isdecimal()):
            raise ValueError(f"'{start}' is not a start. Use {', '.join(STARTS)} or scout-N.")
        return start

    @model_validator(mode="after")
    def _enough_kept(self) -> Self:
        if self.first.kept < FEWEST_DRAWS:
            raise ValueError(
                f"draws: {self.draws} with thin: {self.thin} keeps {self.first.kept} draws a "
                f"chain, and the check needs {FEWEST_DRAWS}. Raise draws or lower thin."
            )
        return self

    @property
    def first(self) -> ChainSettings:
        """A chain of the given length, or of the first round, which a small budget shortens."""
        warmup, thin, draws = self.warmup, self.thin, self.draws
        if draws == "auto":
            warmup = min(warmup, self.budget // 4)
            thin = max(1, min(thin, (self.budget - warmup) // ROUND_DRAWS))
            draws = min(thin * ROUND_DRAWS, self.budget - warmup)
        return ChainSettings(
            warmup=warmup, draws=draws, thin=thin, seed=self.seed, start=self.start
        )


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
