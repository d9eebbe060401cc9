"""The `figures` section of a study."""

from pydantic import Field, field_validator

from comove.periods import EXAMPLES, parse_period
from comove.settings.base import Settings


class FigureSettings(Settings):
    series: list[str] | None = Field(default=None, min_length=1)
    """The series that get a panel each. Default: the first 24."""
    shading: dict[str, list[tuple[str, str]]] = Field(default={}, max_length=3)
    """Spans to mark behind the factors, such as recessions: a name, and first and last periods."""
    width: float = Field(default=7.5, ge=5, le=20)
    """In inches."""
    dpi: int = Field(default=150, ge=50, le=1200)
    """Of the PNG files."""

    @field_validator("shading")
    @classmethod
    def _periods(cls, shading: dict[str, list[tuple[str, str]]]) -> object:
        for label in (label for spans in shading.values() for span in spans for label in span):
            if parse_period(label) is None:
                raise ValueError(f"'{label}' is not a period. Write it like {EXAMPLES}.")
        return shading
