"""The sections of a study that look ahead."""

from typing import Any, Literal

from pydantic import Field, PositiveInt, field_validator

from comove.settings.analysis import Span
from comove.settings.base import Settings
from comove.settings.files import Names
from comove.settings.sampler import SamplerSettings

Benchmark = Literal["ar", "dynamic-factor-mq"]
AT_EACH_ORIGIN: dict[str, Any] = {"chains": 2, "warmup": 1000, "draws": 4000, "thin": 8}


class ForecastSettings(Settings):
    horizon: int = Field(default=8, ge=0, le=1000)
    """Periods past the panel's end. 0 fills in the missing cells alone."""


class EvaluationSettings(Settings):
    origins: Span
    """The first and the last period that a forecast is made from."""
    step: PositiveInt = 1
    """Periods between two origins."""
    horizons: list[PositiveInt] = Field(default=[1, 4], min_length=1)
    variants: list[str] = []
    """Those to compare with the study."""
    benchmarks: list[Benchmark] = ["ar", "dynamic-factor-mq"]
    periods: dict[str, Span] = {}
    """Spans of the forecast periods to score apart, besides all of them together."""
    sampler: SamplerSettings = SamplerSettings(**AT_EACH_ORIGIN)
    """For each origin. It has no rounds or scouts: auto is the first round, and best is guided."""

    @field_validator("sampler", mode="before")
    @classmethod
    def _short_chains(cls, given: Any) -> Any:
        return AT_EACH_ORIGIN | given if isinstance(given, dict) else given


class NowcastSettings(Settings):
    target: str
    """The series whose last, current and next period are wanted."""
    vintages: Names = Field(min_length=1)
    """Folders or files, relative to the study file. Each file has its date in its name."""
    groups: list[str] | None = None
    """Those that the news is added up by. Default: the smallest that each series is in."""
    draws: int = Field(default=400, ge=20)
    """How many of the stored draws are updated at each vintage."""
