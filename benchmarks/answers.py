"""The default model's answer against the truth, in SIMULATED panels, from one short chain each.

--worlds names a Python file of further ones. Its `worlds(seed)` gives each one's common and own
parts by name, as [period, series], and --changing names those whose parameters change.

With --mirror, it takes the real panels of first-try. In place of the truth, they are set against
that file's `predictable_share(panel)`.
"""

import argparse
import runpy
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import worlds
from comove.analyses.opening import is_lasting
from comove.data.transform.clean import load_panel
from comove.models.bayes.discovery import normal_scores
from comove.run.project import Project
from comove.settings.study import Study

DEVELOPED = "unequal opposite crossed annual fat_tails slow_groups slow_errors calming_noise"
DEVELOPED += " lone_leaders many_groups pairs dense"
TWINS = 0.8  # a correlation
FRESH = "ragged monthly shared_walk converging distributed_lags holes turbulent"


def judged(world: Any) -> dict[str, float]:
    factors, tables = worlds.answer(world.panel, kept=300)
    found, truth, third = worlds.headline(tables), world.share(), len(world.own) // 3
    error, change = found["median"] - truth, tables.get("change")
    rise = 0.0 if change is None else change["median"].diff().iloc[-1]
    return {
        "factors": len(factors),
        "truth": truth,
        "bias": error,
        "error": abs(error),
        "within 0.05": abs(error) <= 0.05,
        "covered": found["lower"] <= truth <= found["upper"],
        "check passed": tables["answer_check"]["passed"].all(),
        "true rise": world.share(slice(-third, None)) - world.share(slice(third)),
        "rise": rise,
        "lasting": change is not None and is_lasting(change),
        "changes": world.changes,
    }


def without_twins(panel: pd.DataFrame) -> pd.DataFrame:
    """Without each series that nearly repeats an earlier one, as a total does its main part."""
    ties, kept = normal_scores(panel).corr().abs(), list[str]()
    for name in panel:
        if not (ties[name][kept] > TWINS).any():
            kept.append(name)
    return panel[kept]


def real_panels(mirror: Path, predictable: Callable[[pd.DataFrame], float]) -> None:
    finder = Project({"studies": "comovement", "mirror": str(mirror)}).finder("comovement")
    for name, study in import_module("first-try").studies(mirror).items():
        if "model" not in study:
            panel = load_panel(Study.model_validate(study).data, finder).panel
            factors, tables = worlds.answer(panel, kept=100)
            shares = (
                f"{worlds.headline(tables)['median']:.2f}, predictable {predictable(panel):.2f}, "
                f"or {predictable(without_twins(panel)):.2f} without twins"
            )
            passed = bool(tables["answer_check"]["passed"].all())
            print(f"{name} {panel.shape}: {len(factors)} factors, {shares}, {passed=}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=[11, 20], metavar=("FIRST", "LAST"))
    parser.add_argument("--worlds")
    parser.add_argument("--changing", nargs="*", default=[])
    parser.add_argument("--fresh", action="store_true", help="those with no part in the design")
    parser.add_argument("--mirror", type=Path)
    given, rows = parser.parse_args(), []
    if given.mirror:
        real_panels(given.mirror.resolve(), runpy.run_path(given.worlds)["predictable_share"])
        return
    for seed in range(given.seeds[0], given.seeds[1] + 1):
        if given.worlds:
            made = runpy.run_path(given.worlds)["worlds"](seed).items()
            chosen = {k: worlds.World(*own, changes=k in given.changing) for k, own in made}
        else:
            names = (FRESH if given.fresh else DEVELOPED).split()
            chosen = {k: getattr(worlds, k)(np.random.default_rng(seed)) for k in names}
        rows += [{"world": name} | judged(world) for name, world in chosen.items()]
    table = pd.DataFrame(rows).set_index("world").astype(float)
    means = table.groupby("world", sort=False).mean()
    means.loc["all"] = table.mean()
    print(means.drop(columns="changes").round(3).to_string())
    false = table.query("changes == 0")["lasting"]
    print(f"A lasting change is called in {false.sum():.0f} of {len(false)} panels with none.")


if __name__ == "__main__":
    main()
