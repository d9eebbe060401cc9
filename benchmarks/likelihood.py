"""One unpenalised start on the world-regions panel, beside statsmodels' DynamicFactorMQ."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from comove.models.ml.model import LikelihoodModel
from comove.models.ml.starts import random_vector, run_start
from comove.settings.study import Study
from shared import load, set_up, time_each


def evaluations(study: Study, panel: pd.DataFrame, wide: int, long: int) -> Callable[[int], object]:
    """Of the likelihood and score, on copies of the panel side by side or end to end.

    Missing cells are filled, or the joins would add long gaps that the panel does not have.
    """
    names = [f"{name}{copy}" for copy in range(wide) for name in panel]
    groups = {key: [n for n in names if n[:3] in group] for key, group in study.groups.items()}
    tiled = pd.DataFrame(np.tile(panel.fillna(0.0), (long, wide)), columns=names)
    model = LikelihoodModel(tiled, study.model, groups)
    vector = random_vector(model, np.random.default_rng(1))
    return lambda repeats: [model.evaluate(vector) for _ in range(repeats)]


def main() -> None:
    count = set_up(__doc__, starts=20).starts
    study, panel = load("world-regions")
    # DynamicFactorMQ has no penalty.
    study = study.model_copy(update={"model": study.model.model_copy(update={"penalty": None})})
    model = LikelihoodModel(panel, study.model, study.groups)
    starts = [run_start(model, 1, n, study.optimizer.iterations) for n in range(1, count + 1)]
    ours = pd.DataFrame(starts).assign(converged=[start.converged for start in starts])
    seconds = ours["seconds"].sum() / ours["converged"].sum()
    print(
        f"comove: {ours['converged'].sum()} of {count} starts converged, {seconds:.2f} s each "
        f"on average; log-likelihood {ours['loglike'].median():.1f} (median), "
        f"{ours['loglike'].max():.1f} (best)"
    )

    blocks = {name: list(row.index[row]) for name, row in model.membership.iterrows()}
    orders = {tuple(model.membership.columns): 1}
    started = time.perf_counter()
    theirs = DynamicFactorMQ(
        panel.set_axis(pd.PeriodIndex(panel.index, freq="Y")),
        factors=blocks,
        factor_orders=orders,
        idiosyncratic_ar1=True,
        standardize=False,
    ).fit(disp=False)
    their_seconds = time.perf_counter() - started
    print(
        f"DynamicFactorMQ: {their_seconds:.1f} s, {theirs.mle_retvals['iter']} EM steps, "
        f"log-likelihood {theirs.llf:.1f}\nratio {their_seconds / seconds:.0f}"
    )

    sizes = (1, 1), (10, 1), (1, 10)
    base, wide, long = time_each({str(x): evaluations(study, panel, *x) for x in sizes}).values()
    print(
        f"likelihood and score: {1e3 * base:.2f} ms; {wide / base:.1f} times that for ten times "
        f"the series, and {long / base:.1f} for ten times the periods"
    )


if __name__ == "__main__":
    main()
