"""The convergence check: diagnostics for every quantity, and a verdict that says what to change."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import listing
from comove.base.progress import progress
from comove.models.interface import Verdict
from comove.models.mcmc.diagnostics import diagnose
from comove.models.mcmc.grouping import (
    Averages,
    Label,
    chain_shares,
    crossing_chains,
    group_chains,
    largest_difference,
    time_averages,
)
from comove.models.mcmc.posterior import SeriesDraws, each_series
from comove.models.mcmc.shares import realised_shares
from comove.models.mcmc.store import DrawsFile
from comove.models.mcmc.variance import shock_size
from comove.models.structure import MAY_REST

FORMAT_VERSION = 1
MAX_RHAT = 1.01
MIN_ESS = 400
MAX_UPSIDE_DOWN = 0.01  # of a factor's draws
SHOCK_SIZES = (2 / 3, 3 / 2)  # outside these, a factor's implied variance is too far off
OF_SINGLE_CELLS = ("missing_errors", "outlier_variance")  # judged by what they affect
WORST = 6  # quantities that are named and plotted
STATISTICS = ["rhat", "ess_bulk", "ess_tail"]


def check_convergence(posterior: DrawsFile, threads: int = 1) -> Verdict:
    """Its tables are the diagnostics of every quantity, and the traces of the worst."""
    posterior.verify()
    model = posterior.model
    averages: Averages = {}
    labels: list[str] = []
    rows, worst = [], []

    def examine(names: list[str], draws: Array) -> None:
        found = diagnose(draws, threads)
        labels.extend(names)
        rows.append(found)
        # One candidate for each path, as its neighbouring periods would all say the same.
        badness = _badness(found)
        index = int(badness.argmax())
        place = len(labels) - len(names) + index
        worst.append((badness[index], place, draws[..., index].copy()))
        worst.sort(key=lambda entry: -entry[0])
        del worst[WORST:]

    count = sum(v.shape[2] for k, v in posterior.draws.items() if not k.endswith(OF_SINGLE_CELLS))
    for names, draws in progress(_unknowns(posterior), count, "checking the unknowns"):
        examine(names, draws)
    size, roots = model.panel.shape[1], defaultdict(list)
    for series in progress(each_series(model, posterior.draws), size, "checking the variances"):
        averages |= time_averages(series)
        for factor, loading in series.slopes.items():
            share = averages[Label(series.name, factor)]
            roots[factor].append((np.sign(loading).mean(axis=2) * np.sqrt(share)).ravel())
        if series.factors and "factors" in posterior.draws:
            examine([f"common_share[{series.name}]"], realised_shares(series)["common"])
        for names, draws in _variances(series):
            examine(names, draws)

    table = pd.DataFrame(np.concatenate(rows), columns=STATISTICS)
    table.insert(0, "quantity", labels)
    chain, draw = np.indices((posterior.chains, posterior.kept)).reshape(2, -1)
    traces = pd.concat(
        pd.DataFrame({"quantity": labels[at], "chain": chain + 1, "draw": draw, "value": x.ravel()})
        for _, at, x in worst
    )
    turned = {factor: upside_down(np.array(own)) for factor, own in roots.items()}
    rows_at_worst = [table.iloc[at] for _, at, _ in worst]
    record, more = _verdict(posterior, table, rows_at_worst, averages, turned)
    return Verdict(record, {"diagnostics": table, "trace": traces}, more)


def upside_down(roots: Array) -> float:
    """The part of a factor's draws whose loadings mirror those of the rest.

    `roots` are those of its members' shares, signed like their loadings, [member, draw]. R-hat
    cannot see a mixture of signs that every chain has. Draws that lie on both sides of zero with
    no gap between them are no such mixture, but a factor that is too weak to have a sign.
    """
    along = np.linalg.svd(roots, full_matrices=False)[2][0]
    near, typical = np.quantile(np.abs(along), [0.05, 0.5])
    if near < typical / 2:
        return 0.0
    return float(min(np.mean(along > typical / 2), np.mean(along < -typical / 2)))


def _unknowns(posterior: DrawsFile) -> Iterator[tuple[list[str], Array]]:
    labels = posterior.model.coordinates
    for name, (axis, *inner) in posterior.model.dimensions.items():
        may_rest = name.endswith(MAY_REST)
        if name.endswith(OF_SINGLE_CELLS):
            continue
        ends = [f", {label}" for label in labels[inner[0]]] if inner else [""]
        # Only paths are stored one by one. The rest is quicker to read whole.
        source = posterior.draws[name] if "period" in inner else posterior.draws[name][...]
        for index, item in enumerate(labels[axis]):
            draws = np.atleast_3d(source[:, :, index])
            names = np.array([f"{name}[{item}{end}]" for end in ends])
            if may_rest:  # a clear case need never move
                moves = (draws != draws[0, 0]).any(axis=(0, 1))
                names, draws = names[moves], draws[..., moves]
            if len(names):
                yield names.tolist(), draws


def _variances(series: SeriesDraws) -> Iterator[tuple[list[str], Array]]:
    name, periods = series.name, [f", {period}" for period in series.model.panel.index.tolist()]
    for (component, measure), draws in series.implied.items():
        if series.factors or measure != "share":
            ends = periods if draws.shape[2] > 1 else [""]
            yield [f"{measure}[{name}, {component}{end}]" for end in ends], draws


def _badness(statistics: Array) -> Array:
    """Above 1 for a quantity that fails; about the factor by which the chains are too short."""
    with np.errstate(divide="ignore"):
        shortfall = MIN_ESS / statistics[:, 1:].min(axis=1)
    return np.maximum((statistics[:, 0] - 1) / (MAX_RHAT - 1), shortfall)


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _verdict(
    posterior: DrawsFile,
    table: pd.DataFrame,
    worst: list[pd.Series],
    averages: Averages,
    turned: dict[str, float],
) -> tuple[dict[str, Any], float]:
    rhat, bulk, tail = table["rhat"].max(), table["ess_bulk"].min(), table["ess_tail"].min()
    failed = (table["rhat"] > MAX_RHAT) | (table[["ess_bulk", "ess_tail"]].min(axis=1) < MIN_ESS)
    shares, more = chain_shares(averages), 0.0
    groups = group_chains(shares)
    mixed = [f"{name} in {part:.0%}" for name, part in turned.items() if part > MAX_UPSIDE_DOWN]
    passed = not failed.any() and len(groups) == 1 and not mixed
    summary = (
        f"Over {len(table):,} quantities, the largest R-hat is {rhat:.4f} (limit {MAX_RHAT}), "
        f"and the smallest bulk and tail ESS are {bulk:.0f} and {tail:.0f} (limit {MIN_ESS})."
    )
    lines = [f"The convergence check {'passed' if passed else 'failed'}. {summary}"]
    if failed.any():
        failing = set(table["quantity"][failed])
        names = [row["quantity"] for row in worst if row["quantity"] in failing]
        lines.append(f"{failed.sum():,} of them fail, worst {'; '.join(names)}.")
    if len(groups) > 1:
        sets = " against ".join(listing((str(c + 1) for c in group), 8) for group in groups)
        lines.append(
            f"The chains are in different modes (chains {sets}): "
            f"{largest_difference(shares, groups[0], groups[1])}. Longer chains may never cross "
            "between them. Compare the modes in modes.json, then start all chains in one, with "
            "sampler.start: guided or scout-N, or change the factors' groups. If the chains are "
            "very short, raise sampler.warmup and sampler.draws first."
        )
    elif mixed:
        lines.append(
            f"The draws mix both signs of a factor, which is upside down: {listing(mixed, 8)} of "
            "them. Its bands and those of its loadings are then too wide. Remove any "
            "model.priors.loadings.mean, or set model.loadings: constant."
        )
    elif not passed:
        advice, more = _advice(posterior, table, averages)
        lines.append(advice)
    factors = enumerate(posterior.model.membership.columns if "factors" in posterior.draws else [])
    sizes = {name: float(shock_size(posterior.draws, k).mean()) for k, name in factors}
    record = {
        "format_version": FORMAT_VERSION,
        "passed": bool(passed),
        "max_rhat": _number(rhat),
        "min_ess_bulk": float(bulk),
        "min_ess_tail": float(tail),
        "message": "\n".join(lines),
        "cautions": _cautions(posterior, sizes),
        "limits": {"rhat": MAX_RHAT, "ess": MIN_ESS},
        "quantities": len(table),
        "failed": int(failed.sum()),
        "worst": [
            {"quantity": row["quantity"], **{key: _number(row[key]) for key in STATISTICS}}
            for row in worst
        ],
        "chain_modes": [[chain + 1 for chain in group] for group in groups],
        "factor_shock_size": sizes,
        "acceptance": posterior.notes["acceptance"],
    }
    return record, more


def _cautions(posterior: DrawsFile, sizes: dict[str, float]) -> list[str]:
    low, high = SHOCK_SIZES
    off = [f"{name} ({size:.2f})" for name, size in sizes.items() if not low < size < high]
    if not off or posterior.model.rescale_factors:
        return []
    return [
        "The prior on the loadings has set the scale of some factors: the variance of their "
        f"shocks, which the model takes to be 1, is far from it for {listing(off, 8)}. Their "
        "variances in the tables are off by the inverse of these numbers. Set "
        "decomposition.rescale_factors to true, or change model.priors.loadings.variance."
    ]


def _advice(posterior: DrawsFile, table: pd.DataFrame, averages: Averages) -> tuple[str, float]:
    """What to change, and how many times as long the chains should be if that is all."""
    badness = float(_badness(table[STATISTICS].to_numpy()).max())
    if not math.isfinite(badness):
        advice = (
            "Some quantities never moved. Raise sampler.draws, look at the acceptance rates in "
            "convergence.json, and check that the panel is stationary."
        )
        return advice, 0.0
    if crossed := crossing_chains(averages):
        advice = (
            f"Some chains changed mode as they ran ({listing((str(c + 1) for c in crossed), 8)}), "
            "too seldom to weigh the modes. If the traces show that only at their start, raise "
            "sampler.warmup. Otherwise compare the modes in modes.json, and change the factors' "
            "groups or tighten model.priors.loading_drift."
        )
        return advice, 0.0
    more = 1.5 * badness
    draws = posterior.notes["sampler"]["draws"] * math.ceil(more)
    advice = (
        f"Raise sampler.draws to about {draws}: each chain goes on from its saved state. If the "
        "traces still drift at their start, raise sampler.warmup too."
    )
    return advice, more
