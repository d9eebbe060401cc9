"""Whether `defaults: 2` finds what was planted in SIMULATED panels, over many seeds.

Names choose among the trials: rise, wide, width, modes and drift.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.specification import comparison_table
from comove.base.arrays import Array
from comove.models.bayes.heldout import held_out_scores, rival_model
from comove.models.bayes.model import Model
from comove.models.interface import Problem
from comove.settings.study import Study
from in_rounds import blocs, in_rounds, modes_of
from shared import warmed_up
from simulated import decompose, frame, yearly_cycle

ONE_FACTOR = {"defaults": 2, "data": {"file": "data.csv"}, "model": {"factors": {"world": "all"}}}
SETTINGS = Study.model_validate(ONE_FACTOR).model


def shares(panel: pd.DataFrame, kept: int = 400) -> Array:
    """[series, draw, period], from one chain."""
    model = Model.build(panel, SETTINGS, {})
    draws = {name: own[None] for name, own in warmed_up(model, 5 * kept).draw(kept, 15).items()}
    return np.array(
        [1 - parts["idiosyncratic", "share"][0] for _, parts in decompose(model, draws)]
    )


def rise(seed: int) -> dict[str, Any]:
    """12 series, 180 quarters: a share from 0.15 to 0.65, a trend from 4 to 1, and a pandemic."""
    rng, truth = np.random.default_rng(seed), np.linspace(0.15, 0.65, 180)
    cycle = np.sqrt(truth)[:, None] * rng.normal(size=(180, 1))
    cycle = cycle + np.sqrt(1 - truth)[:, None] * rng.normal(size=(180, 12))
    cycle[-8:-5] *= 15
    found = shares(frame(np.linspace(4, 1, 180)[:, None] + 2 * cycle))
    lower, upper = np.quantile(found, [0.05, 0.95], axis=1)
    change = (found[..., -1] - found[..., 0]).mean(axis=0)
    thirds = (found[..., -60:] - found[..., :60]).mean(axis=(0, 2))
    return {
        "coverage of the 90% bands": ((lower < truth) & (truth < upper)).mean(),
        "rise, from end to end": np.median(change),
        "rise between thirds, of a true 0.335": np.median(thirds),
        "rise is 95% probable": (change > 0).mean() > 0.95,
    }


def wide(seed: int) -> dict[str, Any]:
    """150 series, 50 periods, and a share of 0.10."""
    rng = np.random.default_rng(seed)
    data = 0.1**0.5 * rng.normal(size=(50, 1)) + 0.9**0.5 * rng.normal(size=(50, 150))
    share = np.median(shares(frame(data)), axis=1).mean()
    return {"share": share, "within 0.06 to 0.14": 0.06 < share < 0.14}


def width(seed: int) -> dict[str, Any]:
    """60 years of 15 and of 200 series, with a share of 0.40, an AR(1) factor and no trend."""
    return {
        f"share: {count} series, AR {ar}": shares(yearly_cycle(count, ar, seed), 50).mean()
        for ar in (0.2, 0.5)
        for count in (15, 200)
    }


def modes(seed: int) -> dict[str, Any]:
    """One factor for two unrelated blocs: of 5 and 3 series, and of 4 and 4."""

    def scored(first: int, second: int) -> tuple[list[dict[str, Any]], bool]:
        model = Model.build(blocs(first, second, seed).panel, SETTINGS, {})
        with tempfile.TemporaryDirectory() as folder:
            in_rounds(model, Path(folder), 12, start="best", thin=4, budget=30_000)
            found = modes_of(Path(folder))
        return found["modes"], len(found["modes"]) == 1 or "neither wins" not in found["message"]

    (unequal, called), (equal, wrongly) = scored(5, 3), scored(4, 4)
    larger = [own for own in unequal if own["leading_series"]["world"] < "s05"]
    return {
        "5 and 3: both modes found": len(unequal) > 1,
        "5 and 3: the larger is sampled": unequal[0] in larger,
        "5 and 3: a winner is called": called,
        "4 and 4: both modes found": len(equal) > 1,
        "4 and 4: a winner is called": wrongly,
    }


def drift(seed: int) -> dict[str, Any]:
    """6 series, 120 quarters. Loadings of 2 stay, or go from 1 to 3 and from 3 to 1."""
    rng, found = np.random.default_rng(seed), {}
    for name, reach in ("drifting", 1), ("constant", 0):
        loadings = 2 + reach * np.outer(np.linspace(-1, 1, 120), [1, -1] * 3)
        data = loadings * rng.normal(size=(120, 1)) + rng.normal(size=(120, 6))
        problem = Problem(frame(data), SETTINGS, {})
        rivals = {own: rival_model(problem, own) for own in ("study", "constant-loadings")}
        table = comparison_table({own: held_out_scores(rivals[own], 1) for own in rivals})
        found[f"{name}: drift is found"] = table["answer"][0] == "yes"
    return found


TRIALS: dict[str, Callable[[int], dict[str, Any]]] = {
    trial.__name__: trial for trial in (rise, wide, width, modes, drift)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("names", nargs="*", default=list(TRIALS))
    given = parser.parse_args()
    for name in given.names:
        table = pd.DataFrame([TRIALS[name](seed) for seed in range(1, given.seeds + 1)])
        summary = table.astype(float).agg(["mean", "min", "max"]).T.round(3)
        print(f"{name}: {TRIALS[name].__doc__}\n{summary.to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
