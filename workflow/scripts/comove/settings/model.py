"""The sections of a study that say what to estimate."""

from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    Discriminator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    Tag,
    field_validator,
    model_validator,
)

from comove.base.errors import ComoveError, listing, suggest
from comove.settings.base import Settings, refuse_unknown
from comove.settings.data import DataSettings

Preset = Literal["scaled", "del-negro-otrok", "ritschl-sarferaz-uebele", "standard"]
Order = Annotated[int, Field(ge=0)]


Factors = (
    Annotated[dict[str, str], Tag("by group")]
    | Annotated[Literal["auto"], Tag("word")]
    | Annotated[PositiveInt, Tag("number")]
)
PLAIN = {
    "trend": "constant",
    "extraordinary": "none",
    "noise_floor": 0,
    "loading_scale": "fixed",
    "tendency": 0,
    "persistence": "constant",
}
# What each kind of model has no choice about.
FIXED: dict[str, dict[str, Any]] = {
    "bayes": {"var": "diagonal"},
    "ml": {
        "loadings": "constant",
        "volatility": "constant",
        "errors": "normal",
        **PLAIN,
        "lags": {"factor": 1, "idiosyncratic": 1},
    },
    "drifting-regression": {
        "var": "diagonal",
        "intercept": True,
        "loadings": "drifting",
        "volatility": "constant",
        "errors": "normal",
        **PLAIN,
        "lags": {"factor": 0, "idiosyncratic": 0},
    },
}
DEFAULTS: dict[str, dict[str, Any]] = {"ml": {"var": "full"}, "drifting-regression": {"factors": 3}}
# Components in the tables.
RESERVED = {"idiosyncratic", "total", "covariance", "common", "data", "trend"}


def _form_of_factors(given: Any) -> str:
    if isinstance(given, str) and given.isalpha():
        return "word"
    return "number" if isinstance(given, str | int) else "by group"


class NormalPrior(Settings):
    mean: float | None = None
    variance: PositiveFloat | None = None


class VariancePrior(Settings):
    """As if `df` shocks had been seen, with a root mean square of `scale`."""

    scale: PositiveFloat | None = None
    df: PositiveFloat | None = None
    df_share: PositiveFloat | None = None
    """The degrees of freedom as a multiple of the number of periods."""

    @model_validator(mode="after")
    def _one_df(self) -> Self:
        if self.df and self.df_share:
            raise ValueError("give df or df_share, not both.")
        return self


class ArPrior(Settings):
    """Normal, cut to the stationary region. Lag l has `variance` x `decay`^l / l^`power`."""

    mean: list[float] = []
    """From lag 1 on; lags left out have mean 0."""
    variance: PositiveFloat | None = None
    decay: PositiveFloat | None = None
    power: NonNegativeFloat | None = None
    damping: float | None = Field(default=None, ge=0, le=10)
    """Above 0, the density falls to nothing at a unit root: for one lag, as (1 - φ²) to this."""


class OutlierPrior(Settings):
    probability: float | None = Field(default=None, gt=0, lt=0.5)
    """The prior mean of the chance of an outlier. Default: 1/16, and 1/48 for monthly data."""
    strength: PositiveFloat | None = None
    """How many periods that belief is worth. Default: 40, and 120 for monthly data."""
    largest: float = Field(default=512, ge=2, le=1e4)
    """The most that an outlier multiplies a standard deviation by. The least is 2."""
    power: float = Field(default=2, ge=0, le=10)
    """The chance of a size s falls as s to this power. With 0, all sizes are equally likely."""


class TrendPrior(Settings):
    """The least step in a decade, against the standard deviation of the yearly means."""

    own: PositiveFloat = 0.2
    """Of a series' own trend."""
    common: PositiveFloat = 0.3
    """Of the trend that a factor's members share."""


class ExtraordinaryPrior(Settings):
    least: float = Field(default=3.5, ge=1)
    """How many times its usual size the median series' surprise must be to start a spell, in annual
    data. It is 1.7 times that in quarterly data, and 2.7 times in monthly."""
    years_apart: float = Field(default=40, ge=1)
    """For forecasts: the mean time from one spell to the next."""
    years_long: PositiveFloat = 2
    """For forecasts: the mean length of a spell."""


class PriorSettings(Settings):
    preset: Preset = "scaled"
    """Gives every number that is not set here."""
    intercept: NormalPrior = NormalPrior()
    loadings: NormalPrior = NormalPrior()
    loading_drift: VariancePrior = VariancePrior()
    error_variance: VariancePrior = VariancePrior()
    volatility_drift: VariancePrior = VariancePrior()
    factor_ar: ArPrior = ArPrior()
    error_ar: ArPrior = ArPrior()
    outliers: OutlierPrior = OutlierPrior()
    trend: TrendPrior = TrendPrior()
    extraordinary: ExtraordinaryPrior = ExtraordinaryPrior()


class PenaltySettings(Settings):
    """What is taken off the log-likelihood. Each part is off unless it is set."""

    spillover_sd: float | None = Field(default=None, ge=0.001, le=1000)
    """Keeps the factors distinct: a normal prior with this standard deviation on the VAR's entries
    off its diagonal, for shocks of variance 1. Try 0.2."""
    error_df: float | None = Field(default=None, gt=0, le=1000)
    """Keeps a factor from becoming one series: as if each series' error had had this many more
    shocks, as large as the series' standard deviation. Try 1."""


class Lags(Settings):
    factor: Order = 3
    idiosyncratic: Order = 2


class ModelSettings(Settings):
    kind: Literal["bayes", "ml", "drifting-regression"] = "bayes"
    factors: Annotated[Factors, Discriminator(_form_of_factors)] = {"world": "all"}
    """auto, to find them in the data; or each factor's name, and the group whose series load on it;
    or a number of factors that all series load on, except that factor k leaves out the first k - 1
    series. For drifting-regression, the number of principal components, 3 by default."""
    clusters: list[Annotated[list[str], Field(min_length=2)]] = []
    """Lists of series, such as pairs, that share a movement and have no factor for it. It counts
    in their common share. With factors: auto, they are found in the data."""
    var: Literal["full", "diagonal"] = "diagonal"
    """Whether a factor depends on the other factors' past. For ml, the default is full."""
    intercept: bool = True
    loadings: Literal["drifting", "constant"] = "drifting"
    volatility: Literal["stochastic", "constant"] = "stochastic"
    tendency: NonNegativeFloat = 0
    """How far a steady rise or fall may take a log volatility over the sample, against how far its
    random steps do. Each factor has its own, and the errors share one."""
    errors: Literal["normal", "outlier-robust", "own-outliers"] = "normal"
    """Whether shocks can be outliers: none, all, or only the series' own. With the last, a
    factor's shocks have fat tails, which count in its variance."""
    trend: Literal["constant", "drifting"] = "constant"
    extraordinary: Literal["none", "scaled"] = "none"
    """Whether periods such as 2020 are found, and given a scale of their own."""
    noise_floor: float = Field(default=0, ge=0, lt=1)
    """The least standard deviation of a series' own shocks, against that of its surprises."""
    loading_scale: Literal["fixed", "estimated"] = "fixed"
    """Whether the size of each factor's loadings is left to the data, as wide panels need."""
    persistence: Literal["constant", "recent"] = "constant"
    """Whether forecasts allow for a recent change in the persistence of a series' own movements."""
    lags: Lags = Lags()
    priors: PriorSettings = PriorSettings()
    penalty: PenaltySettings | None = None
    """For ml. By default there is none."""

    @field_validator("priors", mode="before", json_schema_input_type=Preset | PriorSettings)
    @classmethod
    def _preset_by_name(cls, given: Any) -> Any:
        return {"preset": given} if isinstance(given, str) else given

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_kind(cls, given: Any) -> Any:
        if not isinstance(given, dict) or (kind := str(given.get("kind"))) not in DEFAULTS:
            return given
        lags = given.get("lags", {})
        lags = FIXED[kind]["lags"] | lags if isinstance(lags, dict) else lags
        return FIXED[kind] | DEFAULTS[kind] | given | {"lags": lags}

    @property
    def factor_groups(self) -> dict[str, str]:
        return self.factors if isinstance(self.factors, dict) else {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, value in FIXED[self.kind].items():
            if self.model_dump()[key] != value:
                raise ValueError(f"with kind: {self.kind}, {key} is always {value}. Remove {key}.")
        if self.penalty and self.kind != "ml":
            raise ValueError("penalty applies to kind: ml only. Set it to null.")
        if self.kind == "drifting-regression" and not isinstance(self.factors, int):
            raise ValueError(f"with kind: {self.kind}, factors is a number of components, like 3.")
        if self.kind == "ml" and self.factors == "auto":
            raise ValueError(
                "factors: auto is for kind: bayes. Name the factors, or give a number."
            )
        if self.clusters and (self.kind != "bayes" or self.factors == "auto"):
            raise ValueError("clusters is for kind: bayes, with factors that you name. Remove it.")
        if len({name for own in self.clusters for name in own}) < sum(map(len, self.clusters)):
            raise ValueError("clusters has a series twice. Join its lists, or leave it out of one.")
        if self.trend == "drifting" and not self.intercept:
            raise ValueError("a drifting trend starts at the intercept. Set trend: constant.")
        if self.loading_scale == "estimated" and self.priors.loadings.mean:
            raise ValueError(
                "priors.loadings.mean gives the loadings a size. Set loading_scale: fixed."
            )
        for key, prior, lags in (
            ("factor_ar", self.priors.factor_ar, self.lags.factor),
            ("error_ar", self.priors.error_ar, self.lags.idiosyncratic),
        ):
            if len(prior.mean) > lags:
                raise ValueError(f"priors.{key}.mean is longer than the {lags} lags. Shorten it.")
        return self


class OptimizerSettings(Settings):
    """For kind: ml."""

    starts: PositiveInt = 100
    iterations: PositiveInt = 3000
    """The limit for each start."""
    seed: NonNegativeInt = 1


class RegressionSettings(Settings):
    """For kind: drifting-regression."""

    prior_df: PositiveFloat | None = None
    """T0, the degrees of freedom of the priors on Q and R. Default: the number of periods."""
    window: PositiveFloat = 10
    """The years in each of the rolling regressions that set the prior on Q."""
    quarterly: DataSettings | None = None
    """The same series at a higher frequency, for those regressions. Default: the study's panel."""


def check_sample(model: ModelSettings, groups: dict[str, list[str]], panel: pd.DataFrame) -> None:
    """Refuse a panel that is too short, or too full of gaps, for the model."""
    span = f"from {panel.index[0]} to {panel.index[-1]}"
    if len(panel) < (needed := 2 * max(model.lags.factor, model.lags.idiosyncratic) + 4):
        raise ComoveError(
            f"the panel has {len(panel)} periods, {span}, and model.lags needs {needed}. Widen "
            "data.sample, or use fewer lags."
        )
    needed = 2 * model.lags.idiosyncratic + 2
    for name, count in panel.count().loc[lambda count: count < needed].items():
        raise ComoveError(
            f"{name} has {count} values {span}, and model.lags.idiosyncratic needs {needed}. Use "
            "fewer lags, or list the series under data.exclude."
        )
    if model.factors == "auto":
        return
    members = factor_members(model, groups, list(panel))
    loading = [name for own in members.values() for name in own]
    for name in panel.columns.difference(loading, sort=False):
        raise ComoveError(
            f"model.factors: {name} loads on no factor. Add it to a factor's group, or leave it "
            "out of data.series."
        )
    for factor, names in members.items():
        if (panel[list(set(names))].count(axis=1) > 1).sum() < 3:
            raise ComoveError(
                f"model.factors.{factor}: its series ({listing(names, 6)}) are hardly ever seen "
                f"together {span}, so they cannot show what they share. Add series, or drop it."
            )


def factor_members(
    model: ModelSettings, groups: dict[str, list[str]], series: list[str]
) -> dict[str, list[str]]:
    """The series that load on each factor. Refuses factors that the data could not tell apart."""
    for group, names in groups.items():
        refuse_unknown(f"groups.{group}", names, series)
    for names in model.clusters:
        refuse_unknown("model.clusters", names, series)
    if isinstance(model.factors, int):
        if model.factors >= len(series):
            raise ComoveError(
                f"model.factors: {model.factors} factors need more than {len(series)} series. Ask "
                "for fewer."
            )
        if model.kind == "drifting-regression":
            return {f"component {k + 1}": series for k in range(model.factors)}
        return {f"factor {k + 1}": series[k:] for k in range(model.factors)}
    known = {"all": series, **groups}
    members: dict[str, list[str]] = {}
    for factor, group in model.factor_groups.items():
        place = f"model.factors.{factor}"
        if group not in known:
            raise ComoveError(f"{place}: there is no group '{group}'. {suggest(group, known)}")
        if len(set(known[group])) < 2:
            raise ComoveError(
                f"{place}: group '{group}' has fewer than two series, so its factor cannot be told "
                "from a series' own error. Add series to the group, or drop the factor."
            )
        for other, names in members.items():
            if set(names) == set(known[group]):
                raise ComoveError(
                    f"{place}: the same series load on '{other}', so the two factors cannot be "
                    "told apart. Leave at least one series out of one of them."
                )
        members[factor] = known[group]
    return members
