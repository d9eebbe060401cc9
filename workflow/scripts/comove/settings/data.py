"""The `data` section of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, PositiveFloat, Tag, model_validator

from comove.settings.base import Period, Settings
from comove.settings.files import Files, Part, refuse_repeats

TransformName = Literal[
    "auto",
    "growth",
    "year-on-year",
    "difference",
    "second-difference",
    "growth-change",
    "percent-change",
    "annual-rate",
    "hp",
    "baxter-king",
    "christiano-fitzgerald",
    "none",
]
Tie = Literal["mean", "flow", "stock", "growth", "change"]


class TransformSettings(Settings):
    transform: TransformName = "auto"
    """auto is growth for levels, difference for rates and none for growth rates or returns. It
    follows a row of transform codes, as FRED-MD has."""
    log: bool | None = None
    """Whether to work on 100 times the logarithm. Default: yes for growth rates and filters."""
    smoothing: PositiveFloat | None = None
    """For hp. Default: 6.25 times the fourth power of the periods in a year."""
    band: tuple[PositiveFloat, PositiveFloat] | None = None
    """For the band-pass filters: the shortest and longest cycle in years. Default: 1.5 and 8."""

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        return (
            {"transform": given} if isinstance(given, str) and cls is TransformSettings else given
        )

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        if self.smoothing and self.transform != "hp":
            raise ValueError("smoothing applies to transform: hp only. Remove it.")
        if self.band and self.transform not in ("baxter-king", "christiano-fitzgerald"):
            raise ValueError("band applies to the band-pass filters only. Remove it.")
        if self.band and self.band[0] >= self.band[1]:
            raise ValueError("band gives the shortest cycle, then the longest. Swap the two.")
        if self.log is False and self.transform in ("auto", "growth", "year-on-year"):
            raise ValueError("growth rates always take logs. Use transform: difference.")
        if self.log and self.transform == "growth-change":
            raise ValueError("growth-change takes no logs. Use transform: second-difference.")
        if self.log and self.transform in ("percent-change", "annual-rate"):
            raise ValueError(f"{self.transform} takes no logs. Use transform: growth.")
        return self


class Outlier(Settings):
    series: str
    period: str
    replace: Literal["median", "missing"] = "median"


class DataSettings(TransformSettings, Files):
    sample: tuple[str | None, str | None] = (None, None)
    """The first and last period of the file to use, before the transform."""
    per_head: Files | None = None
    """Populations to divide by, under the same names as the series."""
    per_series: dict[str, TransformSettings] = {}
    """For the series that need another transform than the rest: its name, or its settings."""
    mask: list[tuple[Period, Period]] = []
    """Spans in which every series counts as missing, after the transform."""
    seasonal: Literal["keep", "adjust"] = "adjust"
    """Whether to take seasons, working days and holidays out of the series that show them."""
    totals: Literal["keep", "drop"] = "drop"
    """Whether to leave out totals that stand beside their members, where no series are named."""
    breaks: Literal["refuse", "keep"] = "refuse"
    """Whether to stop at a jump that looks like a change of base or unit."""
    standardize: bool = False
    outliers: list[Outlier] = []
    frequencies: dict[str, Literal["annual", "quarterly", "monthly"]] = {}
    """With frequency: mixed, for series whose dates do not show theirs."""
    ties: Annotated[
        Annotated[Tie, Tag("word")] | Annotated[dict[str, Tie], Tag("by series")],
        Discriminator(lambda given: "by series" if isinstance(given, dict) else "word"),
    ] = {}
    """With frequency: mixed, what a slower value is of the periods within it: their mean (the
    default), their sum (flow), the last (stock), or the annualised growth or the change of their
    mean. For all series, or by name."""

    @property
    def all_parts(self) -> list[Part]:
        return self.parts + (self.per_head.parts if self.per_head else [])

    @model_validator(mode="after")
    def _one_fix_each(self) -> Self:
        refuse_repeats("outliers", [f"{fix.series} in {fix.period}" for fix in self.outliers])
        if (self.ties or self.frequencies) and not self.mixed:
            raise ValueError("ties and frequencies are for mixed data. Set frequency: mixed.")
        if self.per_head and any(part.frequency == "mixed" for part in self.per_head.parts):
            raise ValueError("per_head.frequency: populations have one frequency. Name it.")
        return self
