"""Running a bundle's study again, and saying what that shows."""

import math
from pathlib import Path

from comove.base.errors import listing
from comove.run.bundle.archive import read_manifest, unpack
from comove.run.bundle.compare import Comparison, Match
from comove.run.bundle.manifest import Manifest
from comove.run.bundle.stage import SOURCES, stage
from comove.run.launch import run_workflow


def rerun(path: Path, manifest: Manifest, folder: Path, mirror: Path | None) -> Comparison:
    """Repeat the study in an empty folder, with the installed code and none from the bundle."""
    archived, new = folder.absolute() / "archived", folder.absolute() / "new"
    unpack(path, manifest, archived)
    stage(manifest, archived, new, mirror)
    config = {"studies": [str(new / manifest.study_file)], "mirror": str(new / SOURCES)}

    def make() -> None:
        run_workflow(new, config, target="bundles", muted=f"[{manifest.study} bundle]")

    make()
    # A bundle of the new run tells which results the old one should hold.
    fresh = read_manifest(new / "results" / manifest.study / "bundle.zip", math.inf)
    comparison = Comparison(archived, new, manifest, fresh)
    comparison.run(make)
    return comparison


def account(comparison: Comparison) -> list[str]:
    """How many files were compared, and how. The last line is the verdict."""
    lines = [f"Of the bundle's {len(comparison.claimed.results)} files of results:"]
    for match in Match:
        if names := comparison.matched(match):
            named = f": {listing(names, 8)}" if match is Match.UNJUDGED else ""
            lines.append(f"{len(names):5} {match.value}{named}")
    if comparison.lacking:
        lines.append(f"The bundle lacks what this code adds: {listing(comparison.lacking, 12)}.")
    if not comparison.strict:
        what = "on another platform" if comparison.same_code else "by other code"
        lines.append(f"Its manifest says that it was made {what}.")
    if comparison.faults:
        if not comparison.same_code:
            lines.append("To rule out a change in comove, rerun it with the release that made it.")
        return [*lines, *comparison.faults, "The results were not reproduced."]
    closeness = _closeness(comparison)
    if comparison.lacking or comparison.matched(Match.UNJUDGED):
        return [*lines, f"The estimates were reproduced {closeness}. Mind the files named above."]
    return [*lines, f"The results were reproduced {closeness}."]


def _closeness(comparison: Comparison) -> str:
    if comparison.matched(Match.CHANCE):
        return "within Monte Carlo error"
    if comparison.matched(Match.OPTIMUM):
        return "within the optimiser's tolerance"
    if comparison.matched(Match.ROUNDED):
        return "within rounding"
    return "exactly"
