"""What each release changed in a model or a definition, so that a rerun does not blame the bundle.

A new table or column needs no entry. Nor does a new sampler for the same model.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from comove.base.environment import code_version
from comove.base.periods import frequency_of
from comove.models.interface import Offer, kind_of
from comove.run.bundle.archive import Manifest
from comove.settings.defaults import filled
from comove.settings.study import Study


class Change(NamedTuple):
    release: str  # the first with the change
    what: str  # ends the sentence "A later release changed ..."
    tables: tuple[str, ...] = ()  # file names; none, if the model itself changed
    only: tuple[str, ...] = ()  # the columns, or labels of rows, that changed; none for all
    affects: Callable[[Study], bool] = lambda study: True
    in_panel: Callable[[pd.DataFrame], bool] = lambda panel: True  # where its tables changed


def has_gaps(panel: pd.DataFrame) -> bool:
    return bool(panel.isna().any(axis=None))


CHANGES = [
    Change(
        "0.1.0",
        "the averages and tests of change, to leave out the periods in which a series has no data",
        (
            *("summary.csv", "summary_variants.csv", "close_up.csv"),
            *("correlation.csv", "share_dates.csv", "variance_dates.csv"),
        ),
        in_panel=has_gaps,
    ),
    Change(
        "0.2.0", "the dispersion, to leave out each variance's uncertainty", ("dispersion.csv",)
    ),
    Change(
        "0.2.0",
        "the tests of change, to leave out the ends at which under half of the series have data",
        ("correlation.csv", "dispersion.csv", "share_dates.csv", "variance_dates.csv"),
        in_panel=has_gaps,
    ),
    Change(
        "0.2.0",
        "the realised variances, to show the trend and the covariance of their parts",
        ("realised_variance.csv", "rolling.csv"),
        only=("covariance", "trend"),
    ),
    Change(
        "0.2.0",
        "the model's trends, of which at most one is now common, and counts in the shares",
        affects=lambda study: study.model.trend != "constant",
    ),
    Change(
        "0.2.0",
        "the ranking and the early and late shares, to give the shares that came about",
        ("ranking.csv", "comovement_change.csv", "second_mode.csv"),
        affects=lambda study: Offer.FACTOR_DRAWS in kind_of(study.model).offers(study),
    ),
    Change(
        "0.2.0",
        "the sampling, which is now of one mode alone",
        ("second_mode.csv",),
        affects=lambda study: study.sampler.start == "best",
    ),
    Change(
        "0.2.0",
        "the factors' signs, which no single period can now decide",
        ("factors.csv", "loadings.csv", "factor_means.csv", "close_up.csv", "cycle.csv"),
        affects=lambda study: study.model.extraordinary != "none" or study.model.errors != "normal",
    ),
    Change(
        "0.2.0",
        "the names of spans of months",
        (
            *("realised_variance.csv", "realised_shares.csv", "trend_changes.csv"),
            *("volatility.csv", "volatility_variants.csv", "revisions.csv"),
        ),
        in_panel=lambda panel: frequency_of(panel.index) == "monthly",
    ),
]
# Two releases are called 0.1.0. The hash of their code tells them apart.
COMMITS = {"15adade943c46387": "dcf5ec5", "e91ddc4a484e615c": "138b34d"}


def changes_since(manifest: Manifest, studies: list[Study]) -> list[Change]:
    """Those that came after a bundle's release, and bear on its study or a variant."""
    if manifest.code == code_version():
        return []
    first = COMMITS.get(manifest.code) == "dcf5ec5"
    made = [0] if first else _numbers(manifest.comove_version)
    return [c for c in CHANGES if _numbers(c.release) > made and any(map(c.affects, studies))]


def release_of(manifest: Manifest) -> str:
    commit = COMMITS.get(manifest.code)
    return f"comove {manifest.comove_version}" + (f" (commit {commit})" if commit else "")


def with_its_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    """A bundle writes out every setting, so a key that it lacks is newer than it is.

    Such a key gets the value that does what the bundle's release did. One that is gone is dropped.
    """
    for run in settings, *(settings.get("variants") or {}).values():
        (run.get("analysis") or {}).pop("thin_ends", None)
    as_read = {"seasonal": "keep", "totals": "keep", "breaks": "keep"}
    then = {"defaults": 1, "data": as_read}
    then["model"] = {"tendency": 0, "persistence": "constant"}
    if settings.get("reference"):
        then["reference"] = as_read
    if isinstance(regression := settings.get("regression"), dict) and regression.get("quarterly"):
        then["regression"] = {"quarterly": as_read}
    return filled(settings, then)


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]
