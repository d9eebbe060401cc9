"""What all settings share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator

from comove.base.errors import ComoveError, suggest
from comove.base.periods import EXAMPLES, parse_period


def _check_period(label: str) -> str:
    if parse_period(label) is None:
        raise ValueError(f"'{label}' is not a period. Write it like {EXAMPLES}.")
    return label


Period = Annotated[str, AfterValidator(_check_period)]


class Settings(BaseModel):
    """A mapping that refuses keys it does not know, and offers the nearest one it does."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return given


def refuse_unknown(place: str, names: list[str], known: list[str], what: str = "series") -> None:
    """Raise for the first of the names that is not known."""
    for name in names:
        if name not in known:
            raise ComoveError(f"{place}: there is no {what} '{name}'. {suggest(name, known)}")
