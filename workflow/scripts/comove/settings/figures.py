"""The `figures` section of a study."""

from pydantic import Field

from comove.settings.base import Period, Settings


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
