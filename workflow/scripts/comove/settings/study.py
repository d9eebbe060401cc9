"""A whole study, and the settings of a run."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from comove.settings.base import Settings, refuse_unknown
from comove.settings.data import DataSettings
from comove.settings.figures import FigureSettings
from comove.settings.model import ModelSettings, factor_members
from comove.settings.sampler import CalibrationSettings, SamplerSettings, ScoutSettings


class ConvergenceSettings(Settings):
    on_failure: Literal["stop", "warn"] = "stop"


class Study(Settings):
    title: str | None = None
    data: DataSettings
    groups: dict[str, list[str]] = {}
    """Named lists of series. The group `all` is always there."""
    model: ModelSettings = ModelSettings()
    sampler: SamplerSettings = SamplerSettings()
    scouts: ScoutSettings = ScoutSettings()
    convergence: ConvergenceSettings = ConvergenceSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    figures: FigureSettings = FigureSettings()
    variants: dict[str, dict[str, Any]] = {}
    """Each is the study again, with these settings changed."""

    @field_validator("groups")
    @classmethod
    def _all_is_reserved(cls, groups: dict[str, list[str]]) -> dict[str, list[str]]:
        if "all" in groups:
            raise ValueError("'all' always means every series. Give that group another name.")
        return groups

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
    results: str = "results"
    mirror: str | None = None
    """A folder to look in for a registered source before it is downloaded."""

    @field_validator("studies", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _split_commas(cls, given: Any) -> Any:
        if isinstance(given, list):
            return given
        return [name.strip() for name in str(given).split(",") if name.strip()]
