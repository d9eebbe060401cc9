"""How often a report finds what was planted in SIMULATED panels, and what was not.

With --mirror, it sets the index of US activity against the Chicago Fed's index and the NBER's
recessions, and trend inflation against the New York Fed's. Each fit is one short chain.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import worlds
from comove.analyses import aggregate, index
from simulated import subject_of, table_of

WORLDS = (
    "unchanged four_draw_together two_leave lone_leaders larger_shocks four_more_exposed quieter"
)


def simulated(seeds: range) -> None:
    for name in WORLDS.split():
        made = (getattr(worlds, name)(np.random.default_rng(seed)) for seed in seeds)
        found = pd.DataFrame(map(worlds.findings, made)).astype(str)
        print(
            name,
            *(f"{key}: {own.value_counts().to_dict()}" for key, own in found.items()),
            sep="\n  ",
        )


def broadest_index(path: Path) -> pd.DataFrame:
    fit = worlds.fitted(pd.read_csv(path, index_col=0))[1]
    return index.broadest(table_of(subject_of(fit, defaults=2), index, "index"))


def activity(mirror: Path) -> None:
    ours = broadest_index(mirror / "panels/fred_md30.csv").set_index("period")["median"]
    theirs = pd.read_csv(mirror / "published/cfnai.csv", index_col=0)["CFNAI"]
    theirs = theirs.rename(lambda day: day[:7])[:"2019-12"]
    print(f"Correlation with the CFNAI, to 2019: {ours.corr(theirs):.3f}")


def recessions(mirror: Path) -> None:
    ours = broadest_index(mirror / "panels/us_coincident4.csv")
    months, chances = pd.PeriodIndex(ours["period"], freq="M").asi8, ours["p_contraction"]
    nber = pd.read_csv(mirror / "published/nber_dates.csv").dropna().query("peak >= '1959'")
    turns = np.transpose([pd.PeriodIndex(nber[end], freq="M").asi8 for end in ("peak", "trough")])
    inside = ((turns[:, :1] < months) & (months <= turns[:, 1:])).any(axis=0)
    area = (
        mannwhitneyu(chances[inside], chances[~inside]).statistic / inside.sum() / (~inside).sum()
    )
    found = np.array([months[own.index[[0, -1]]] - [1, 0] for own in index.spells(ours)])
    print(f"Area under the ROC curve: {area:.3f}. Contractions found: {len(found)}.")
    gaps = []
    for (peak, trough), label in zip(turns, nber["peak"], strict=True):
        if label >= "1969":
            near = found[(found[:, 0] < trough) & (peak < found[:, 1])]
            gaps.append([near[0, 0] - peak, near[-1, 1] - trough] if len(near) else [np.nan] * 2)
    print(f"Months off, since 1969: {np.array(gaps).tolist()}; median {np.median(np.abs(gaps))}")


def trend_inflation(mirror: Path) -> None:
    folder = mirror / "nowcast/mct"
    panel, theirs = (
        pd.read_csv(folder / f"{name}.csv", index_col=0) for name in ("inflation", "trend")
    )
    for model in {}, {"lags": {"factor": 0}}:
        fit = worlds.fitted(panel, model=model)[1]
        subject = subject_of(fit, folder, defaults=2, weights={"file": "core_weights.csv"})
        ours = (
            table_of(subject, aggregate, "aggregate").query("part == 'trend'").set_index("period")
        )
        gap = (ours["median"] - theirs["published_median"])["1990":].abs().mean()
        print(f"Trend inflation's mean gap from the Fed's, since 1990, with {model=}: {gap:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=[11, 20], metavar=("FIRST", "LAST"))
    parser.add_argument("--mirror", type=Path)
    given = parser.parse_args()
    if given.mirror:
        for trial in activity, recessions, trend_inflation:
            trial(given.mirror)
    else:
        simulated(range(given.seeds[0], given.seeds[1] + 1))


if __name__ == "__main__":
    main()
