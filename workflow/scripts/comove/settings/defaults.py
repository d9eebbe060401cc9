"""The defaults that depend on a study's other settings. They only fill in keys that it leaves out.

`ModelSettings` alone is the papers' plain model, which is `defaults: 1`.
"""

from typing import Any

DEFAULT_MODEL = {
    "factors": "auto",
    "tendency": 1.5,
    "errors": "own-outliers",
    "trend": "drifting",
    "extraordinary": "scaled",
    "noise_floor": 0.25,
    "loading_scale": "estimated",
    "persistence": "recent",
    "priors": {"preset": "standard"},
}
# The analyses that a default run skips, each with the keys of `analysis` that ask for it.
SKIPPED = {
    "by_series": [],
    "correlations": ["dates"],
    "change": ["dates", "series"],
    "realised": ["window"],
    "specification": [],
}


def with_defaults(given: dict[str, Any]) -> dict[str, Any]:
    """A default gives way to a setting that it cannot go with."""
    bayes = _at(given, "model", "kind") in (None, "bayes")
    if not bayes or _is_off(_at(given, "scouts", "count")):  # no scouts look for the best mode
        given = filled(given, {"sampler": {"start": "guided"}})
    if not bayes or str(given.get("defaults", 2)) != "2":
        return given
    model = dict(DEFAULT_MODEL)
    if _is_off(_at(given, "model", "intercept")):
        model["trend"] = "constant"
    if (mean := _at(given, "model", "priors", "loadings", "mean")) and not _is_off(mean):
        model["loading_scale"] = "fixed"
    return filled(given, {"model": model, "analysis": {"skip": _skipped(given)}})


def _skipped(given: dict[str, Any]) -> list[str]:
    """None in a study that is set beside a paper, which may be by any table."""
    asked = {name for name, keys in SKIPPED.items() if any(_at(given, "analysis", k) for k in keys)}
    asked |= {"by_series"} if _at(given, "figures", "series") else set()
    return [] if given.get("published") else [name for name in SKIPPED if name not in asked]


def filled(given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A mapping is a section, and is filled in key by key."""
    whole = dict(given)
    for key, default in defaults.items():
        own = whole.setdefault(key, default)
        if isinstance(own, dict) and isinstance(default, dict):
            whole[key] = filled(own, default)
    return whole


def _is_off(value: Any) -> bool:
    """A study file's values are still text here."""
    return str(value).lower() in ("false", "no", "off", "0", "0.0")


def _at(given: Any, *place: str) -> Any:
    for key in place:
        given = given.get(key) if isinstance(given, dict) else None
    return given
