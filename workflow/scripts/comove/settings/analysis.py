"""The sections of a study that say what to work out from the draws, and how to draw it."""

from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from comove.base.errors import ComoveError, suggest
from comove.base.periods import EXAMPLES, decimal_year, parse_period
from comove.settings.base import Period, Settings
from comove.settings.data import DataSettings
from comove.settings.files import Files, Names, Reading, refuse_repeats
from comove.settings.sampler import SamplerSettings

Span = tuple[Period, Period]
OpenSpan = tuple[Period | None, Period | None]  # None is that end of the panel
Skippable = Literal["by_series", "correlations", "change", "realised", "specification"]
FEWEST_PERIODS = 3  # in a span that a variance is taken over
Benchmark = Literal["ar", "dynamic-factor-mq"]
AT_EACH_ORIGIN: dict[str, Any] = {"chains": 2, "warmup": 1000, "draws": 4000, "thin": 8}


def span_name(*ends: str) -> str:
    """As 1970Q1-1984Q4. Months have a hyphen of their own, and so are 2008-11 to 2023-09."""
    return (" to " if any("-" in end for end in ends) else "-").join(ends)


class AnalysisSettings(Settings):
    dates: list[Period] | None = Field(default=None, min_length=2)
    """For the tests of change. Default: six, evenly spaced from the first period to the last."""
    periods: dict[str, OpenSpan] | None = Field(default=None, min_length=1)
    """Sub-periods, as a list or by name. One with a name may have null for an end, and then runs
    to that end of the sample. Default: three of equal length."""
    ratios: list[tuple[str, str]] | None = None
    """Pairs of sub-periods whose volatilities to divide. Default: the last over the first."""
    window: PositiveFloat = 10
    """The years in a rolling window. It is at most half the sample."""
    groups: list[str] | None = Field(default=None, min_length=1)
    """For average correlations and dispersions. Default: all, and the first five groups."""
    series: list[str] | None = Field(default=None, min_length=1, max_length=8)
    """Those whose loadings and volatilities are shown close up. Default: the first two."""
    overlay: list[str] = Field(default=[], max_length=4)
    """Variants whose loadings are drawn over the study's."""
    skip: list[Skippable] = []
    """Analyses to leave out, unless one of their files is a target. With the default model, all
    that no other setting asks for: write [] to have them all."""

    @field_validator(
        "periods", mode="before", json_schema_input_type=dict[str, OpenSpan] | list[Span] | None
    )
    @classmethod
    def _name_periods(cls, given: Any) -> Any:
        if isinstance(given, list) and all(isinstance(span, list | tuple) for span in given):
            if any(None in span for span in given):
                raise ValueError("a span with an open end needs a name, as {after: [1999, null]}.")
            return {span_name(*map(str, span)): span for span in given}
        if isinstance(given, list):
            raise ValueError(f"write each as [first, last], with periods like {EXAMPLES}.")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in "dates", "groups", "series":
            refuse_repeats(key, getattr(self, key) or [])
        for name in (name for pair in self.ratios or [] for name in pair):
            if name not in (known := self.periods or {}):
                raise ValueError(f"ratios: '{name}' is not in periods. {suggest(name, known)}")
        return self


class RevisionSettings(Settings):
    """Pairs of runs whose estimates to compare over one span. The study itself is `baseline`."""

    span: Span
    pairs: list[tuple[str, str]] = Field(min_length=1, max_length=8)


class ReferenceSettings(DataSettings):
    """Aggregates to set a factor against. The first series gives the factor its scale."""

    totals: Literal["keep", "drop"] = "keep"
    """A total beside its parts is what a reference is for."""
    window: Span | None = None
    """Where the factor gets that series' standard deviation. Default: wherever both are known."""
    factor: str | None = None
    """Default: the first."""


class PairColumns(Settings):
    period: str = "period"
    first: str = "country_a"
    second: str = "country_b"
    value: str = "value"


class PairSettings(Settings):
    """Links between pairs of series, such as bank positions, for kind: drifting-regression."""

    file: str
    """Looked for beside the study file, then in the mirror. The report says if it is missing."""
    reading: Reading = Reading()
    columns: PairColumns = PairColumns()
    scales: dict[str, Files] = {}
    """By name, sizes such as population. A link is divided by the sum of its pair's sizes."""
    description: str = "links between pairs of series"
    """What the file holds, for the report."""


def locate(label: str, periods: pd.Index, setting: str) -> int:
    """The position of a period among a panel's."""
    if (name := str(parse_period(label))) not in periods:
        raise ComoveError(
            f"{setting}: {label} is not among the panel's periods, which run from {periods[0]} to "
            f"{periods[-1]}. Choose one of those."
        )
    return list(periods).index(name)


def overlap(span: OpenSpan, periods: pd.Index) -> slice | None:
    """The panel's periods that lie in a span, which may be given at another frequency."""
    start, end = decimal_year(span[0] or periods[0]), decimal_year(span[1] or periods[-1], 1)
    inside = [
        index
        for index, label in enumerate(periods)
        if start < decimal_year(label, 0.01) and decimal_year(label, 0.99) < end
    ]
    return slice(inside[0], inside[-1] + 1) if len(inside) >= FEWEST_PERIODS else None


def require_overlap(span: OpenSpan, periods: pd.Index, setting: str) -> slice:
    if found := overlap(span, periods):
        return found
    first, last = span[0] or "the start", span[1] or "the end"
    raise ComoveError(
        f"{setting}: {first} to {last} holds fewer than {FEWEST_PERIODS} of the panel's "
        f"periods, which run from {periods[0]} to {periods[-1]}. Widen or move it."
    )


class FigureSettings(Settings):
    series: list[str] | None = Field(default=None, min_length=1)
    """The series that get a panel each. A list, or a group. Default: the first 24."""
    shading: dict[str, list[tuple[Period, Period]]] = Field(default={}, max_length=3)
    """Spans to mark behind the factors, such as recessions: a name, and first and last periods."""
    zoom: list[tuple[Period, Period]] = Field(default=[], max_length=4)
    """Spans that get a panel of their own in the figure of the factor and the references."""
    width: float = Field(default=7.5, ge=5, le=20)
    """In inches."""
    dpi: int = Field(default=150, ge=50, le=1200)
    """Of the PNG files."""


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
