"""The second set of defaults. It only fills in keys that a study leaves out."""

from copy import deepcopy
from typing import Any

ROUNDS = {"draws": "auto", "chain_files": "lean"}
# For each kind of model. A mapping is a section, and is filled in key by key.
SECOND: dict[str, dict[str, Any]] = {
    "bayes": {
        "model": {
            "factors": "auto",
            "errors": "own-outliers",
            "trend": "drifting",
            "extraordinary": "scaled",
            "noise_floor": 0.25,
            "loading_scale": "estimated",
            "priors": {"preset": "standard"},
        },
        "sampler": ROUNDS | {"start": "best"},
        "analysis": {"thin_ends": "drop"},
    },
    "drifting-regression": {"sampler": ROUNDS},
}
EVERY_KIND = {"data": {"seasonal": "adjust"}}


def with_second_defaults(given: dict[str, Any]) -> dict[str, Any]:
    """A default gives way to a setting that it cannot go with."""
    defaults = deepcopy(EVERY_KIND | SECOND.get(str(_at(given, "model", "kind") or "bayes"), {}))
    if "model" in defaults:
        if _is_off(_at(given, "model", "intercept")):
            defaults["model"]["trend"] = "constant"
        if (mean := _at(given, "model", "priors", "loadings", "mean")) and not _is_off(mean):
            defaults["model"]["loading_scale"] = "fixed"
        if _is_off(_at(given, "scouts", "count")):
            defaults["sampler"]["start"] = "guided"
    return _filled(given, defaults)


def _is_off(value: Any) -> bool:
    """A study file's values are still text here."""
    return str(value).lower() in ("false", "no", "off", "0", "0.0")


def _at(given: Any, *place: str) -> Any:
    for key in place:
        given = given.get(key) if isinstance(given, dict) else None
    return given


def _filled(given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    filled = dict(given)
    for key, default in defaults.items():
        own = filled.setdefault(key, default)
        if isinstance(own, dict) and isinstance(default, dict):
            filled[key] = _filled(own, default)
    return filled
