"""A whole study, and the settings of a run."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from comove.settings.base import Settings, refuse_unknown
from comove.settings.data import DataSettings
from comove.settings.figures import FigureSettings
from comove.settings.model import ModelSettings, factor_members
from comove.settings.optimizer import OptimizerSettings
from comove.settings.sampler import CalibrationSettings, SamplerSettings, ScoutSettings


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
    table: Literal["variance", "shares"] = "variance"
    """Our table with the same labels. Only kind: ml has shares."""
    note: str = ""
    """For the report: where the figures are from, and why they may differ."""


class Study(Settings):
    title: str | None = None
    data: DataSettings
    groups: dict[str, list[str]] = {}
    """Named lists of series. The group `all` is always there."""
    model: ModelSettings = ModelSettings()
    sampler: SamplerSettings = SamplerSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    scouts: ScoutSettings = ScoutSettings()
    convergence: ConvergenceSettings = ConvergenceSettings()
    decomposition: DecompositionSettings = DecompositionSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    figures: FigureSettings = FigureSettings()
    published: Published | None = None
    on_request: bool = False
    """In a variant: leave it out unless it is asked for."""
    variants: dict[str, dict[str, Any]] = {}
    """Each is the study again, with these settings changed."""

    @model_validator(mode="before")
    @classmethod
    def _series_by_group(cls, given: Any) -> Any:
        """Let data.series be the name of a group."""
        try:
            members = given["groups"][given["data"]["series"]]
        except (KeyError, TypeError):
            return given
        return given | {"data": given["data"] | {"series": members}}

    @field_validator("groups")
    @classmethod
    def _all_is_reserved(cls, groups: dict[str, list[str]]) -> dict[str, list[str]]:
        if "all" in groups:
            raise ValueError("'all' always means every series. Give that group another name.")
        return groups

    @model_validator(mode="after")
    def _known_table(self) -> Self:
        if self.published and self.published.table == "shares" and self.model.kind != "ml":
            raise ValueError("published.table: only kind: ml has shares. Use variance.")
        return self

    def without(self, series: set[str]) -> "Study":
        """The study with these series taken out of its groups."""
        groups = {key: [n for n in names if n not in series] for key, names in self.groups.items()}
        return self.model_copy(update={"groups": groups})

    def check_series(self, series: list[str]) -> None:
        """Refuse any setting that does not fit a panel of these series."""
        refuse_unknown("data.outliers", [fix.series for fix in self.data.outliers], series)
        refuse_unknown("figures.series", self.figures.series or [], series)
        factor_members(self.model, self.groups, series)

    @model_validator(mode="after")
    def _known_scout(self) -> Self:
        if self.sampler.scout is not None and not 1 <= self.sampler.scout <= self.scouts.count:
            raise ValueError(
                f"sampler.start: there is no {self.sampler.start} among {self.scouts.count} "
                "scouts. Take a number from modes.json."
            )
        return self


class RunSettings(Settings):
    studies: list[str]
    """Names in config/studies/, or paths of study files."""
    variants: Literal["default", "all", "none"] = "default"
    """Which of their variants to run. By default, those that are not on_request."""
    results: str = "results"
    mirror: str | None = None
    """A folder to look in for a registered source before it is downloaded."""

    @field_validator("studies", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _split_commas(cls, given: Any) -> Any:
        if isinstance(given, list):
            return given
        return [name.strip() for name in str(given).split(",") if name.strip()]
