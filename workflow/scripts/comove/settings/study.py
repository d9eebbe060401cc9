"""A whole study, and the settings of a run."""

from contextlib import suppress
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from comove.base.errors import ComoveError
from comove.settings.analysis import (
    AnalysisSettings,
    EvaluationSettings,
    FigureSettings,
    ForecastSettings,
    NowcastSettings,
    PairSettings,
    ReferenceSettings,
    RevisionSettings,
    locate,
    require_overlap,
)
from comove.settings.base import Settings, refuse_unknown
from comove.settings.data import DataSettings, TransformSettings
from comove.settings.defaults import with_defaults
from comove.settings.files import Files, Part, SeriesTable, refuse_repeats
from comove.settings.model import (
    RESERVED,
    ModelSettings,
    OptimizerSettings,
    RegressionSettings,
    factor_members,
)
from comove.settings.sampler import CalibrationSettings, SamplerSettings, ScoutSettings

ONLY_FOR = dict.fromkeys(
    ["signs", "reference", "weights", "forecast", "evaluation", "nowcast"], "bayes"
)
ONLY_FOR |= {"pairs": "drifting-regression"}
# What each kind of model ignores, and its report leaves out.
IGNORED: dict[str, list[str]] = {
    "bayes": ["optimizer", "regression"],
    "ml": ["sampler", "scouts", "decomposition", "analysis", "signs", "regression", "priors"],
    "drifting-regression": ["optimizer", "scouts", "decomposition", "analysis", "signs", "priors"],
}
UNREPORTED = ["variants", "calibration", "evaluation", "on_request", "withhold"]
READING_SECTIONS = ("data", "reference", "weights", "regression", "pairs")


class ConvergenceSettings(Settings):
    on_failure: Literal["stop", "warn"] = "stop"


class DecompositionSettings(Settings):
    rescale_factors: bool = False
    """Give each factor the variance that its drawn shocks have, not the one that the model expects.
    For kind: bayes with more series than periods."""


class Published(Settings):
    """A paper's figures, to be set beside ours."""

    file: str
    """A CSV file, relative to the study file."""
    title: str = "the paper"
    """Such as: Table 1 of Del Negro and Otrok (2008)."""
    note: str = ""
    """For the report: why the figures may differ."""


class Study(Settings):
    defaults: int = Field(default=2, ge=1, le=2)
    """The model and priors that the keys left out of `model` give. 2 finds the factors, and allows
    for outliers, trends and periods such as 2020. 1 is the papers' plain model."""
    title: str | None = None
    note: str | None = None
    """Text for the head of the report."""
    data: DataSettings
    groups: dict[str, list[str]] = {}
    """Named lists of series. The group `all` is always there."""
    labels: dict[str, str] = {}
    """Names to show for series in figures and printed tables."""
    series_table: SeriesTable | None = None
    model: ModelSettings = ModelSettings()
    signs: dict[str, str] = {}
    """For a factor, a series whose loading is positive. Default: it rises with its members."""
    sampler: SamplerSettings = SamplerSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    regression: RegressionSettings = RegressionSettings()
    scouts: ScoutSettings = ScoutSettings()
    convergence: ConvergenceSettings = ConvergenceSettings()
    decomposition: DecompositionSettings = DecompositionSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    reference: ReferenceSettings | None = None
    weights: Files | None = None
    """Of the series in an aggregate: a weight for each, or a table of them by period."""
    pairs: PairSettings | None = None
    revisions: RevisionSettings | None = None
    forecast: ForecastSettings | None = None
    evaluation: EvaluationSettings | None = None
    nowcast: NowcastSettings | None = None
    figures: FigureSettings = FigureSettings()
    published: dict[str, Published] = {}
    """By the name of our table that has the same labels."""
    withhold: list[str] = []
    """Data files that may not be passed on. A bundle has their checksums, and not the files."""
    on_request: bool = False
    """In a variant: leave it out unless it is asked for."""
    variants: dict[str, dict[str, Any]] = {}
    """Each is the study again, with these settings changed."""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, given: Any) -> Any:
        return with_defaults(given) if isinstance(given, dict) else given

    @model_validator(mode="before")
    @classmethod
    def _series_by_group(cls, given: Any) -> Any:
        """Let data.series and figures.series be the name of a group."""
        for section in "data", "figures":
            with suppress(KeyError, TypeError):
                members = given["groups"][given[section]["series"]]
                given = given | {section: given[section] | {"series": members}}
        return given

    @model_validator(mode="before")
    @classmethod
    def _reference_like_data(cls, given: Any) -> Any:
        """The reference is transformed as the data are, unless it names a transform."""
        with suppress(KeyError, TypeError, AttributeError):
            if "transform" not in given["reference"]:
                keys = given["data"].keys() & {*TransformSettings.model_fields, "seasonal"}
                shared = {key: given["data"][key] for key in keys}
                return given | {"reference": shared | given["reference"]}
        return given

    @field_validator("groups")
    @classmethod
    def _all_is_reserved(cls, groups: dict[str, list[str]]) -> dict[str, list[str]]:
        if "all" in groups:
            raise ValueError("'all' always means every series. Give that group another name.")
        return groups

    @model_validator(mode="after")
    def _sections_suit_the_kind(self) -> Self:
        for section, kind in ONLY_FOR.items():
            if getattr(self, section) and self.model.kind != kind:
                raise ValueError(f"{section} applies to kind: {kind} only. Remove it.")
        for name in RESERVED & set(self.model.factor_groups):
            raise ValueError(f"the tables use '{name}' themselves. Give that factor another name.")
        refuse_repeats("labels", list(self.labels.values()))
        if self.signs and self.model.priors.loadings.mean:
            raise ValueError("signs: the mean of priors.loadings settles the signs. Remove one.")
        return self

    @model_validator(mode="after")
    def _sections_suit_the_frequency(self) -> Self:
        one = "Set data.frequency to the lowest, with data.aggregate"
        if self.data.mixed and self.model.kind != "bayes":
            raise ValueError(f"kind: {self.model.kind} cannot take mixed frequencies. {one}.")
        for section in "reference", "evaluation":
            if self.data.mixed and getattr(self, section):
                raise ValueError(f"{section} cannot take mixed frequencies. {one}, or remove it.")
        for section in READING_SECTIONS[1:]:
            if any(part.frequency == "mixed" for part in self.parts(section)):
                raise ValueError(f"{section}: only data can have mixed frequencies. Name one.")
        if self.nowcast and self.data.standardize:
            raise ValueError("data.standardize would give each vintage its own units. Remove it.")
        return self

    @model_validator(mode="after")
    def _known_scout(self) -> Self:
        if self.sampler.start == "best" and not self.scouts.count:
            raise ValueError("sampler.start: best needs scouts. Raise scouts.count, or use guided.")
        scout = self.sampler.first.scout
        if scout is not None and not 1 <= scout <= self.scouts.count:
            raise ValueError(
                f"sampler.start: there is no {self.sampler.start} among {self.scouts.count} "
                "scouts. Take a number from modes.json."
            )
        return self

    @property
    def seed(self) -> int:
        return self.optimizer.seed if "sampler" in self.unused else self.sampler.seed

    @property
    def unused(self) -> dict[str, Any]:
        """The settings that have no bearing on this study's report."""
        ignored = IGNORED[self.model.kind]
        sections = dict.fromkeys([*UNREPORTED, "published", "note", "labels", *ignored], True)
        return sections | ({"model": {"priors"}} if "priors" in ignored else {})

    def parts(self, section: str) -> list[Part]:
        """The data files that one section of the settings reads, the file of pairs aside."""
        if section == "pairs" and self.pairs:
            return [part for scale in self.pairs.scales.values() for part in scale.parts]
        if section == "weights" and self.weights:
            return self.weights.parts
        panels = {"data": self.data, "reference": self.reference}
        data = (panels | {"regression": self.regression.quarterly}).get(section)
        return data.all_parts if data else []

    def without(self, series: set[str]) -> "Study":
        """The study with these series taken out of its lists."""

        def rest(names: list[str] | None) -> list[str]:
            return [name for name in names or [] if name not in series]

        changes: dict[str, Any] = {"groups": {k: rest(names) for k, names in self.groups.items()}}
        for key in "figures", "analysis":
            section = getattr(self, key)
            changes[key] = section.model_copy(update={"series": rest(section.series) or None})
        if weights := self.weights:
            kept = {"series": rest(weights.series) or None, "exclude": rest(weights.exclude)}
            changes["weights"] = weights.model_copy(update=kept)
        return self.model_copy(update=changes)

    def check_series(self, series: list[str]) -> None:
        """Refuse any setting that does not fit a panel of these series."""
        refuse_unknown("data.outliers", [fix.series for fix in self.data.outliers], series)
        refuse_unknown("figures.series", self.figures.series or [], series)
        refuse_unknown("analysis.series", self.analysis.series or [], series)
        refuse_unknown(
            "analysis.groups", self.analysis.groups or [], ["all", *self.groups], "group"
        )
        if self.nowcast:
            refuse_unknown("nowcast.target", [self.nowcast.target], series)
            refuse_unknown("nowcast.groups", self.nowcast.groups or [], list(self.groups), "group")
        for name in {self.labels[n] for n in series if n in self.labels} & (
            set(series) - set(self.labels)
        ):
            raise ComoveError(f"labels: {name} is another series' name. Choose another label.")
        members = factor_members(self.model, self.groups, series)
        if self.model.factors != "auto":
            self.check_factors(members)

    def check_factors(self, members: dict[str, list[str]]) -> None:
        """The same for these factors, each with its series."""
        refuse_unknown("signs", list(self.signs), list(members), "factor")
        for factor, name in self.signs.items():
            refuse_unknown(f"signs.{factor}", [name], members[factor])
        if self.reference and self.reference.factor:
            refuse_unknown("reference.factor", [self.reference.factor], list(members), "factor")

    def check_periods(self, periods: pd.Index, variant: bool) -> None:
        """The same for periods. A variant on a shorter sample loses the sub-periods outside."""
        for label in self.analysis.dates or []:
            locate(label, periods, "analysis.dates")
        for name, span in ({} if variant else self.analysis.periods or {}).items():
            require_overlap(span, periods, f"analysis.periods.{name}")


class RunSettings(Settings):
    studies: list[str]
    """Names in config/studies/, or paths of study files."""
    variants: Literal["default", "all", "none"] = "default"
    """Which of their variants to run. By default, those that are not on_request."""
    results: str = "results"
    mirror: str | None = None
    """A folder to look in for a registered source before it is downloaded."""
    checkpoint_seconds: NonNegativeFloat = 30
    """How often a chain saves its state."""

    @field_validator("studies", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _split_commas(cls, given: Any) -> Any:
        if isinstance(given, list):
            return given
        return [name.strip() for name in str(given).split(",") if name.strip()]
