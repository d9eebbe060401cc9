"""The convergence check: diagnostics for every quantity, and a verdict that says what to change."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import listing
from comove.base.progress import progress
from comove.models.mcmc.diagnostics import diagnose
from comove.models.mcmc.grouping import (
    average_shares,
    crossing_chains,
    group_chains,
    largest_difference,
)
from comove.models.mcmc.store import DrawsFile
from comove.models.mcmc.variance import decompose, shock_size

FORMAT_VERSION = 1
MAX_RHAT = 1.01
MIN_ESS = 400
SHOCK_SIZES = (2 / 3, 3 / 2)  # outside these, a factor's implied variance is too far off
ORDINARY = (
    "The errors are outlier-robust, so the implied variances, shares and correlations describe the "
    "ordinary shocks alone. The periods that count as outliers are in tables/outliers.csv."
)
WORST = 6  # quantities that are named and plotted
STATISTICS = ["rhat", "ess_bulk", "ess_tail"]


class Checked(NamedTuple):
    verdict: dict[str, Any]
    diagnostics: pd.DataFrame  # a row for each quantity
    traces: pd.DataFrame  # the draws of the worst


def check_convergence(posterior: DrawsFile) -> Checked:
    posterior.verify()
    tables, worst = [], []
    model = posterior.model
    count = sum(v.shape[2] for name, v in posterior.draws.items() if name != "missing_errors")
    count += 2 * len(model.pairs[0]) + 3 * model.panel.shape[1]  # variances and shares
    for names, draws in progress(quantities(posterior), count, "checking"):
        if not names:
            continue
        table = pd.DataFrame(diagnose(draws), columns=STATISTICS).assign(quantity=names)
        tables.append(table)
        # One candidate for each path, as its neighbouring periods would all say the same.
        badness = _badness(table)
        index = int(badness.argmax())
        worst.append((badness[index], table.iloc[index], draws[..., index].copy()))
        worst = sorted(worst, key=lambda entry: -entry[0])[:WORST]
    diagnostics = pd.concat(tables, ignore_index=True)[["quantity", *STATISTICS]]
    chain, draw = np.indices((posterior.chains, posterior.kept)).reshape(2, -1)
    traces = pd.concat(
        pd.DataFrame(
            {"quantity": row["quantity"], "chain": chain + 1, "draw": draw, "value": x.ravel()}
        )
        for _, row, x in worst
    )
    verdict = _verdict(posterior, diagnostics, [row for _, row, _ in worst])
    return Checked(verdict, diagnostics, traces)


def quantities(posterior: DrawsFile, discrete: bool = True) -> Iterator[tuple[list[str], Array]]:
    """Each unknown, variance and share, path by path: names, and draws [chain, draw, name]."""
    labels = posterior.model.coordinates
    for name, (axis, *inner) in posterior.model.dimensions.items():
        on_grid = name.endswith("outlier_variance")
        if name == "missing_errors" or (on_grid and not discrete):  # the first follow from the rest
            continue
        ends = [f", {label}" for label in labels[inner[0]]] if inner else [""]
        for index, item in enumerate(labels[axis]):
            draws = np.atleast_3d(posterior.draws[name][:, :, index])
            names = np.array([f"{name}[{item}{end}]" for end in ends])
            if on_grid:  # a clear case need never move
                moves = (draws != draws[0, 0]).any(axis=(0, 1))
                names, draws = names[moves], draws[..., moves]
            yield names.tolist(), draws
    periods = [f", {period}" for period in posterior.model.panel.index]
    for series, parts in decompose(posterior.model, posterior.draws):
        for (component, measure), draws in parts.items():
            ends = periods if draws.shape[2] > 1 else [""]
            yield [f"{measure}[{series}, {component}{end}]" for end in ends], draws


def _badness(table: pd.DataFrame) -> Array:
    """Above 1 for a quantity that fails; about the factor by which the chains are too short."""
    ess = table[["ess_bulk", "ess_tail"]].min(axis=1)
    return np.maximum((table["rhat"] - 1) / (MAX_RHAT - 1), MIN_ESS / ess).to_numpy()


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _verdict(posterior: DrawsFile, table: pd.DataFrame, worst: list[pd.Series]) -> dict[str, Any]:
    rhat, bulk, tail = table["rhat"].max(), table["ess_bulk"].min(), table["ess_tail"].min()
    failed = (table["rhat"] > MAX_RHAT) | (table[["ess_bulk", "ess_tail"]].min(axis=1) < MIN_ESS)
    shares = average_shares(posterior.model, posterior.draws)
    groups = group_chains(shares)
    passed = not failed.any() and len(groups) == 1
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
    elif not passed:
        lines.append(_advice(posterior, table))
    factors = enumerate(posterior.model.membership.columns if "factors" in posterior.draws else [])
    sizes = {name: float(shock_size(posterior.draws, k).mean()) for k, name in factors}
    return {
        "format_version": FORMAT_VERSION,
        "passed": bool(passed),
        "max_rhat": _number(rhat),
        "min_ess_bulk": float(bulk),
        "min_ess_tail": float(tail),
        "message": "\n".join(lines),
        "cautions": _cautions(posterior, sizes)
        + [ORDINARY] * ("error_outlier_variance" in posterior.draws),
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


def _cautions(posterior: DrawsFile, sizes: dict[str, float]) -> list[str]:
    low, high = SHOCK_SIZES
    off = [f"{name} ({size:.2f})" for name, size in sizes.items() if not low < size < high]
    if not off:
        return []
    found = (
        "The prior on the loadings has set the scale of some factors: the variance of their "
        f"shocks, which the model takes to be 1, is far from it for {listing(off, 8)}."
    )
    if posterior.model.rescale_factors:
        return [
            f"{found} The variances and shares allow for this; the loadings and factors do not."
        ]
    return [
        f"{found} Their variances in the tables are off by the inverse of these numbers. Set "
        "decomposition.rescale_factors to true, or change model.priors.loadings.variance."
    ]


def _advice(posterior: DrawsFile, table: pd.DataFrame) -> str:
    badness = _badness(table).max()
    if not math.isfinite(badness):
        return (
            "Some quantities never moved. Raise sampler.draws, look at the acceptance rates in "
            "convergence.json, and check that the panel is stationary."
        )
    if crossed := crossing_chains(posterior.model, posterior.draws):
        return (
            f"Some chains changed mode as they ran ({listing((str(c + 1) for c in crossed), 8)}), "
            "too seldom to weigh the modes. If the traces show that only at their start, raise "
            "sampler.warmup. Otherwise compare the modes in modes.json, and change the factors' "
            "groups or tighten model.priors.loading_drift."
        )
    draws = posterior.notes["sampler"]["draws"] * math.ceil(1.5 * badness)
    return (
        f"Raise sampler.draws to about {draws}: each chain goes on from its saved state. If the "
        "traces still drift at their start, raise sampler.warmup too."
    )
