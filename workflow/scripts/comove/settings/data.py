"""The `data` section of a study, and the entries of the source registry."""

from collections import Counter
from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from comove.settings.base import Settings


class Columns(Settings):
    """The headings in a long table, which has a row for each series and period."""

    series: str
    period: str
    value: str


class Source(Settings):
    file: str
    """The file's name in resources/data/, in a mirror, or in the download cache."""
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    address: str | None = None
    """Where to download it. Bundled files have none."""
    description: str
    provider: str
    terms: str
    citation: str


class Outlier(Settings):
    series: str
    period: str
    replace: Literal["median", "missing"] = "median"


class DataSettings(Settings):
    source: str | None = None
    """A name in resources/sources.yaml."""
    file: str | None = None
    """A CSV file, relative to the study file."""
    columns: Columns | None = None
    series: list[str] | None = Field(default=None, min_length=1)
    """A list, or the name of a group. Default: all."""
    sample: tuple[str | None, str | None] = (None, None)
    """The first and last period of the file to use, before the transform."""
    transform: Literal["growth", "difference", "hp", "none"] = "growth"
    log: bool = True
    """For hp: whether to filter 100 times the logarithm, or the series as it is."""
    smoothing: PositiveFloat | None = None
    """For hp. Default: 6.25 times the fourth power of the periods in a year."""
    standardize: bool = False
    outliers: list[Outlier] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.source is None) == (self.file is None):
            raise ValueError("give either source, a name in the registry, or file, a path.")
        if self.transform != "hp" and (self.smoothing or not self.log):
            raise ValueError("log and smoothing apply to transform: hp only. Remove them.")
        fixes = [f"{fix.series} in {fix.period}" for fix in self.outliers]
        for key, names in ("series", self.series or []), ("outliers", fixes):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"{key} lists {name} {count} times. Keep one.")
        return self
