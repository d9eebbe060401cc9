"""Running a bundle's study again, and saying what that shows."""

import math
from pathlib import Path

from comove.base.errors import ComoveError, listing
from comove.run.bundle.archive import Manifest, read_manifest, unpack
from comove.run.bundle.compare import Comparison, Match
from comove.run.bundle.releases import Change, changes_since, release_of
from comove.run.bundle.stage import SOURCES, stage
from comove.run.bundle.tolerance import OF_A_MEDIAN
from comove.run.launch import run_workflow


def rerun(path: Path, manifest: Manifest, folder: Path, mirror: Path | None) -> Comparison:
    """Repeat the study in an empty folder, with the installed code and none from the bundle."""
    archived, new = folder.absolute() / "archived", folder.absolute() / "new"
    unpack(path, manifest, archived)
    changes = changes_since(manifest, stage(manifest, archived, new, mirror))
    if of_the_model := [change for change in changes if not change.tables]:
        raise ComoveError(_what_changed(of_the_model, manifest))
    config = {"studies": [str(new / manifest.study_file)], "mirror": str(new / SOURCES)}
    run_workflow(new, config, target="bundles", muted=f"[{manifest.study} bundle]")
    # A bundle of the new run tells which results the old one should hold.
    fresh = read_manifest(new / "results" / manifest.study / "bundle.zip", math.inf)
    comparison = Comparison(archived, new, manifest, fresh, changes)
    comparison.run()
    return comparison


def account(comparison: Comparison) -> list[str]:
    """How many files were compared, and how. The last line is the verdict."""
    claimed = comparison.claimed
    lines = [f"Of the bundle's {len(claimed.results)} files of results:"]
    for match in Match:
        if names := [_short(name, claimed) for name in comparison.matched(match)]:
            named = f": {listing(names, 12)}" if match in (Match.REDEFINED, Match.UNJUDGED) else ""
            lines.append(f"{len(names):5} {match.value}{named}")
    if lacking := [_short(name, claimed) for name in comparison.lacking]:
        lines.append(f"The bundle lacks what this code adds: {listing(lacking, 12)}.")
    if not comparison.strict:
        other_code = f"by other code, {release_of(claimed)}"
        what = "on another platform" if comparison.same_code else other_code
        lines.append(f"Its manifest says that it was made {what}.")
    if comparison.matched(Match.CHANCE):
        share = OF_A_MEDIAN * max(filter(math.isfinite, comparison.errors.values()))
        lines.append(f"Chance can move a median by up to {share:.0%} of the width of its band.")
    if redefined := comparison.matched(Match.REDEFINED):
        met = dict.fromkeys(change for name in redefined for change in comparison.changes_of(name))
        lines.append(_what_changed(list(met), claimed))
    if comparison.faults:
        if not comparison.same_code:
            lines.append(f"To rule out a change in comove, rerun it with {release_of(claimed)}.")
        return [*lines, *comparison.faults, "The results were not reproduced."]
    return [*lines, _agreement(comparison)]


def _short(name: str, manifest: Manifest) -> str:
    return name.removeprefix(f"results/{manifest.study}/")


def _what_changed(changes: list[Change], manifest: Manifest) -> str:
    lines = [f"A later release changed {change.what}." for change in changes]
    advice = (
        "That is no fault of the bundle, but this release cannot check what was changed. "
        f"Install {release_of(manifest)}, and rerun the bundle with that."
    )
    return "\n".join([*lines, advice])


def _agreement(comparison: Comparison) -> str:
    unjudged = {Path(name).name for name in comparison.matched(Match.UNJUDGED)}
    if "variance.csv" in unjudged:
        return (
            "Not all the estimates can be judged, since some chains disagree among themselves. "
            "Only a rerun on the bundle's own platform and code can check those."
        )
    if comparison.matched(Match.CHANCE) and comparison.unconverged:
        return (
            "The estimates agree within Monte Carlo error. That is weak evidence, since the "
            "bundle's chains or the new ones failed the convergence check."
        )
    closeness = _closeness(comparison)
    if comparison.matched(Match.REDEFINED):
        return f"The estimates that this release can check were reproduced {closeness}."
    if comparison.lacking or unjudged:
        return f"The estimates were reproduced {closeness}. Mind the files named above."
    return f"The results were reproduced {closeness}."


def _closeness(comparison: Comparison) -> str:
    if comparison.matched(Match.CHANCE):
        return "within Monte Carlo error"
    if comparison.matched(Match.OPTIMUM):
        return "within the optimiser's tolerance"
    if comparison.matched(Match.ROUNDED):
        return "within rounding"
    return "exactly"
