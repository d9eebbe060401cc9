"""Trying the settings that a refusal could suggest, so that it offers only what loads the file."""

from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd
import yaml
from pydantic import ValidationError

from comove.base.errors import ComoveError, listing
from comove.data.read.sheet import Doubt, Log
from comove.settings.files import Files

Chosen = TypeVar("Chosen", bound=Files)
Result = TypeVar("Result")
MOST_TRIES = 12  # each reads the file again
GROWING = ("missing", "exclude")  # an option adds to these lists, and replaces any other


class Advice(ComoveError):
    """A refusal, with the settings that were found to mend it, and what they loaded."""

    def __init__(self, message: str, changes: Any = None, result: Any = None) -> None:
        super().__init__(message)
        self.changes, self.result = changes, result


def advised(
    settings: Chosen,
    load: Callable[[Chosen, Log], Result],
    levels: Callable[[Result], pd.DataFrame],
    section: str = "data",
) -> Result:
    """What `load` gives. One doubt may hide the next, so a search follows each to its end."""
    try:
        return load(settings, Log())
    except Doubt as doubt:
        fault, options = str(doubt), doubt.options
    given = settings.model_dump(mode="json", exclude_defaults=True)
    waiting, tried = [_merged(given, option) for option in options], [given]
    while waiting and len(tried) <= MOST_TRIES:
        if (trial := waiting.pop(0)) in tried:
            continue
        tried.append(trial)
        try:
            table = levels(result := load(type(settings)(**trial), log := Log()))
        except Doubt as doubt:
            waiting[:0] = [_merged(trial, option) for option in doubt.options]
        except (ComoveError, ValidationError):
            continue
        else:
            changes = {key: value for key, value in trial.items() if value != given.get(key)}
            lines = [fault, f"It loads with this, under {section}:", as_yaml(changes)]
            span = f"{table.shape[1]} series, from {table.index[0]} to {table.index[-1]}"
            lines += [f"That gives {span}.", *left_out(log, 6)]
            raise Advice("\n".join(lines), changes, result)
    raise ComoveError(fault)


def _merged(given: dict[str, Any], option: dict[str, Any]) -> dict[str, Any]:
    merged = given | option
    for key in option.keys() & given.keys():
        if isinstance(given[key], dict):
            merged[key] = given[key] | option[key]
        elif key in GROWING:
            merged[key] = list(dict.fromkeys(given[key] + option[key]))
    return {key: value for key, value in merged.items() if value != {}}


def as_yaml(settings: dict[str, Any]) -> str:
    """A line for each key, indented to stand under a section."""
    style: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": float("inf")}
    lines = (yaml.safe_dump({k: v}, default_flow_style=True, **style) for k, v in settings.items())
    return "\n".join(f"  {line.strip()[1:-1]}" for line in lines)


def left_out(log: Log, most: int) -> list[str]:
    """A sentence for each reason."""
    by_reason: dict[str, list[str]] = {}
    for name, why in log.left_out:
        by_reason.setdefault(why, []).append(name)
    return [f"Left out {listing(names, most)}, {why}." for why, names in by_reason.items()]
