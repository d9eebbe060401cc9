"""When the budget has run out: what has not converged, where, and the likeliest cause."""

import math

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Outcome
from comove.base.errors import listing
from comove.models.interface import Offer
from comove.models.mcmc.rounds import APART
from comove.report.grid import Cell, Grid, number
from comove.report.pages import Block, Listing, Notice
from comove.report.words import size

SHORT = 10_000  # sweeps, under which chains may disagree for no other reason
FEW = 3  # series that, if they hold most of the failures, are the likely cause


def _parsed(diagnostics: pd.DataFrame, limits: dict[str, float]) -> pd.DataFrame:
    """With each quantity's `kind`, the rest of its label, and whether it `fails`."""
    parts = diagnostics["quantity"].str.extract(r"(?s)(?P<kind>\w+)\[(?P<label>.*)\]")
    short = diagnostics[["ess_bulk", "ess_tail"]].min(axis=1) < limits["ess"]
    return diagnostics.join(parts).assign(fails=(diagnostics["rhat"] > limits["rhat"]) | short)


def _culprits(failing: pd.DataFrame, names: list[str]) -> list[str]:
    """The few series that most of the failures belong to, if there are such."""
    labels = failing["label"]
    counts = pd.Series(
        {
            name: (labels.str.startswith((f"{name},", f"{name}:")) | (labels == name)).sum()
            for name in names
        }
    ).nlargest(min(FEW, len(names) // 3))
    counts = counts[counts > 0.15 * len(failing)]
    return list(counts.index) if counts.sum() > 0.6 * len(failing) else []


def _troubled_years(failing: pd.DataFrame, periods: pd.Index) -> tuple[str, str] | None:
    """The first and last of a short stretch that most of the worse failures are in, if any."""
    worse = failing[failing["rhat"] - 1 >= (failing["rhat"].max() - 1) / 3]
    places = periods.get_indexer(pd.Index(worse["label"].str.split(", ").str[-1]))
    if (places >= 0).sum() <= len(worse) / 2:
        return None
    first, last = np.quantile(places[places >= 0], [0.1, 0.9]).astype(int)
    return (periods[first], periods[last]) if last - first < len(periods) / 4 else None


def diagnosis(run: Outcome) -> tuple[str, list[str]]:
    """The likeliest cause, and the settings to try."""
    verdict, study = run.verdict, run.study
    table = _parsed(run.table("diagnostics"), verdict["limits"])
    failing, rhat = table[table["fails"]], verdict["max_rhat"] or math.inf
    names = _culprits(failing, list(run.table("data")["series"].unique()))
    years = _troubled_years(failing, pd.Index(run.table("data")["period"].unique()).sort_values())
    warnings = run.document("data.json")["warnings"]
    spent = verdict["sampler"]["warmup"] + verdict["sampler"]["draws"]
    longer = (
        f"sampler.budget: {4 * max(spent, study.sampler.budget)}, which goes on from these chains"
    )
    tries = []
    if "seasonality" in " ".join(warnings):
        cause = "some series are seasonal, and the factors waver between that pattern and the cycle"
        tries.append("data.seasonal: adjust")
    elif names:
        cause = f"the model cannot settle on one reading of {listing(names, FEW)}"
        cause += "".join(
            f". {line.rstrip('.')}" for line in warnings if any(n in line for n in names)
        )
        tries.append(
            f"data.exclude: [{', '.join(names)}], or a data.sample without their odd stretch"
        )
    elif spent >= SHORT and len(verdict["chain_modes"]) == 1 and years:
        cause = f"the chains waver between rival readings of {' to '.join(years)}"
        tries.append("a data.sample without those years")
    elif len(verdict["chain_modes"]) > 1 or (rhat > APART and spent >= SHORT):
        cause = "the chains differ on which common movements the factors should follow"
        if run.found_factors is None:
            tries.append("model.factors: auto, or a factor for the series that differ by mode")
        if study.sampler.start != "best":
            tries.insert(0, "sampler.start: best")
    else:
        cause = f"the chains are too short for {failing['kind'].mode()[0].replace('_', ' ')}"
        return cause, [longer]
    if study.model.loadings == "drifting" and "scouts" not in study.unused:
        tries.append("model.loadings: constant, which leaves the chains less to disagree on")
    return cause, [*tries, longer]


def notice(run: Outcome) -> Notice | None:
    if run.verdict["passed"]:
        return None
    cause, tries = diagnosis(run)
    return Notice([f"The likeliest cause: {cause}.", f"First try {tries[0]}."], "failed")


def text(run: Outcome) -> list[Block]:
    if run.verdict["passed"]:
        return []
    kinds = _parsed(run.table("diagnostics"), run.verdict["limits"]).groupby("kind", sort=False)
    rows = [
        (
            [str(kind).replace("_", " ")],
            [
                Cell(f"{len(own):,}"),
                Cell(f"{own['fails'].sum():,}", bold=own["fails"].any()),
                Cell(number(own["rhat"].max(), 3)),
            ],
        )
        for kind, own in kinds
    ]
    medians = run.table("trace").groupby(["quantity", "chain"], sort=False)["value"].median()
    by_chain = medians.unstack(sort=False)
    cells = [([str(name)], [Cell(size(x)) for x in own]) for name, own in by_chain.iterrows()]
    return [
        Grid(["Kind of quantity"], ["Checked", "Not converged", "Largest R-hat"], rows),
        "Where the chains disagree most, each one's median is:",
        Grid(["Quantity"], [f"Chain {chain}" for chain in by_chain], cells),
        Listing("Settings to try", diagnosis(run)[1], numbered=True),
    ]


ANALYSIS = Analysis(
    "What has not converged",
    {Offer.ROUNDS},
    stage=Stage.CHECKS,
    notice=show(notice, "run"),
    text=show(text, "run"),
)
