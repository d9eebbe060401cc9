"""What each release changed in a model or a definition, so that a rerun does not blame the bundle.

A new table or column needs no entry. Nor does a new sampler for the same model.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from comove.base.environment import code_version
from comove.base.periods import frequency_of
from comove.data.transform.clean import Cleaned, load_panel
from comove.models.interface import Offer, kind_of
from comove.run.bundle.archive import Manifest
from comove.run.project import Project
from comove.settings.defaults import filled
from comove.settings.study import Study


class Change(NamedTuple):
    release: str  # the first with the change
    what: str  # ends the sentence "A later release changed ..."
    tables: tuple[str, ...] = ()  # file names; none, if the model or its data changed
    only: tuple[str, ...] = ()  # the columns, or labels of rows, that changed; none for all
    affects: Callable[[Study, Cleaned], bool] = lambda study, data: True


def has_gaps(study: Study, data: Cleaned) -> bool:
    return bool(data.panel.isna().any(axis=None))


def has_factor_draws(study: Study, data: Cleaned) -> bool:
    return Offer.FACTOR_DRAWS in kind_of(study.model).offers(study)


AT_DATES = ("correlation.csv", "share_dates.csv", "variance_dates.csv")
CHANGES = [
    Change(
        "0.1.0",
        "the averages and tests of change, to leave out the periods in which a series has no data",
        ("summary.csv", "summary_variants.csv", "close_up.csv", *AT_DATES),
        affects=has_gaps,
    ),
    Change(
        "0.2.0",
        "the model's trends, of which at most one is now common, and counts in the shares",
        affects=lambda study, data: study.model.trend != "constant",
    ),
    Change(
        "0.2.0",
        "the seasonal adjustment, which now also takes out working days and holidays",
        affects=lambda study, data: bool(data.calendar),
    ),
    Change(
        "0.2.0", "the dispersion, to leave out each variance's uncertainty", ("dispersion.csv",)
    ),
    Change(
        "0.2.0",
        "the tests of change, to leave out the ends at which under half of the series have data",
        AT_DATES,
        affects=has_gaps,
    ),
    Change(
        "0.2.0",
        "the realised variances, to show the trend and the covariance of their parts",
        ("realised_variance.csv", "rolling.csv"),
        only=("covariance", "trend"),
    ),
    Change(
        "0.2.0",
        "the common shares, to count all that the series came to share",
        ("ranking.csv", "comovement.csv", "comovement_change.csv"),
        affects=has_factor_draws,
    ),
    Change("0.2.0", "the test for a missing factor, to answer_check.csv", ("leftover.csv",)),
    Change(
        "0.2.0",
        "the sampling, which is now of one mode alone",
        ("second_mode.csv", "second_mode.nc"),
    ),
    Change(
        "0.2.0",
        "the factors' signs, which no single period can now decide",
        ("factors.csv", "loadings.csv", "factor_means.csv", "close_up.csv", "cycle.csv"),
        affects=lambda study, data: (
            study.model.extraordinary != "none" or study.model.errors != "normal"
        ),
    ),
    Change(
        "0.2.0",
        "the names of spans of months",
        (
            *("realised_variance.csv", "realised_shares.csv", "trend_changes.csv"),
            *("volatility.csv", "volatility_variants.csv", "revisions.csv"),
        ),
        affects=lambda study, data: frequency_of(data.panel.index) == "monthly",
    ),
]
# Two releases are called 0.1.0. The hash of their code tells them apart.
COMMITS = {"15adade943c46387": "dcf5ec5", "e91ddc4a484e615c": "138b34d"}


def changes_since(manifest: Manifest, config: dict[str, Any]) -> list[Change]:
    """Those that came after a bundle's release, and bear on a run of this `config`."""
    first = COMMITS.get(manifest.code) == "dcf5ec5"
    made = [0] if first else _numbers(manifest.comove_version)
    later = [change for change in CHANGES if _numbers(change.release) > made]
    if manifest.code == code_version() or not later:
        return []
    project = Project(config)
    runs = [(project[n], load_panel(project[n].data, project.finder(n))) for n in project.chosen]
    return [change for change in later if any(change.affects(*run) for run in runs)]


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
