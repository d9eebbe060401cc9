"""The `model` section of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    PositiveFloat,
    PositiveInt,
    Tag,
    field_validator,
    model_validator,
)

from comove.errors import ComoveError, suggest
from comove.settings.base import Settings, refuse_unknown

Preset = Literal["scaled", "del-negro-otrok"]
Order = Annotated[int, Field(ge=0)]


Factors = (
    Annotated[dict[str, str], Field(min_length=1), Tag("by group")]
    | Annotated[PositiveInt, Tag("number")]
)
# What each kind of model has no choice about.
FIXED: dict[str, dict[str, Any]] = {
    "bayes": {"var": "diagonal"},
    "ml": {
        "loadings": "constant",
        "volatility": "constant",
        "lags": {"factor": 1, "idiosyncratic": 1},
    },
}


def _form_of_factors(given: Any) -> str:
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
    """Normal, cut to the stationary region. Lag l has the variance `variance` x `decay`^l."""

    mean: list[float] = []
    """From lag 1 on; lags left out have mean 0."""
    variance: PositiveFloat | None = None
    decay: PositiveFloat | None = None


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


class Lags(Settings):
    factor: Order = 3
    idiosyncratic: Order = 2


class ModelSettings(Settings):
    kind: Literal["bayes", "ml"] = "bayes"
    factors: Annotated[Factors, Discriminator(_form_of_factors)] = {"world": "all"}
    """Each factor's name, and the group whose series load on it; or a number of factors that all
    series load on, except that factor k leaves out the first k - 1 series."""
    var: Literal["full", "diagonal"] = "diagonal"
    """Whether a factor depends on the other factors' past. For ml, the default is full."""
    intercept: bool = True
    loadings: Literal["drifting", "constant"] = "drifting"
    volatility: Literal["stochastic", "constant"] = "stochastic"
    errors: Literal["normal"] = "normal"
    lags: Lags = Lags()
    priors: PriorSettings = PriorSettings()

    @field_validator("priors", mode="before", json_schema_input_type=Preset | PriorSettings)
    @classmethod
    def _preset_by_name(cls, given: Any) -> Any:
        return {"preset": given} if isinstance(given, str) else given

    @model_validator(mode="before")
    @classmethod
    def _defaults_for_ml(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("kind") != "ml":
            return given
        lags = given.get("lags", {})
        lags = FIXED["ml"]["lags"] | lags if isinstance(lags, dict) else lags
        return FIXED["ml"] | {"var": "full"} | given | {"lags": lags}

    @property
    def factor_groups(self) -> dict[str, str]:
        return {} if isinstance(self.factors, int) else self.factors

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, value in FIXED[self.kind].items():
            if self.model_dump()[key] != value:
                raise ValueError(f"with kind: {self.kind}, {key} is always {value}. Remove {key}.")
        for name in {"idiosyncratic", "total", "covariance"} & set(self.factor_groups):
            raise ValueError(f"the tables use '{name}' themselves. Give that factor another name.")
        for key, prior, lags in (
            ("factor_ar", self.priors.factor_ar, self.lags.factor),
            ("error_ar", self.priors.error_ar, self.lags.idiosyncratic),
        ):
            if len(prior.mean) > lags:
                raise ValueError(f"priors.{key}.mean is longer than the {lags} lags. Shorten it.")
        return self


def factor_members(
    model: ModelSettings, groups: dict[str, list[str]], series: list[str]
) -> dict[str, list[str]]:
    """The series that load on each factor. Refuses factors that the data could not tell apart."""
    for group, names in groups.items():
        refuse_unknown(f"groups.{group}", names, series)
    if isinstance(model.factors, int):
        if model.factors >= len(series):
            raise ComoveError(
                f"model.factors: {model.factors} factors need more than {len(series)} series. Ask "
                "for fewer."
            )
        return {f"factor {k + 1}": series[k:] for k in range(model.factors)}
    known = {"all": series, **groups}
    members: dict[str, list[str]] = {}
    for factor, group in model.factors.items():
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
    for name in series:
        if not any(name in names for names in members.values()):
            raise ComoveError(
                f"model.factors: {name} loads on no factor. Add it to a factor's group, or leave "
                "it out of data.series."
            )
    return members
