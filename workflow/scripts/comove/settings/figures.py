"""The `figures` section of a study."""

from pydantic import Field

from comove.settings.base import Settings


class FigureSettings(Settings):
    series: list[str] | None = Field(default=None, min_length=1)
    """The series that get a panel each. Default: the first 24."""
    width: float = Field(default=7.5, ge=5, le=20)
    """In inches."""
    dpi: int = Field(default=150, ge=50, le=1200)
    """Of the PNG files."""
