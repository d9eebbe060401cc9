"""The convergence check: diagnostics for every quantity, and a verdict that says what to change."""

import math
from collections.abc import Iterator
from itertools import chain, compress
from typing import Any, NamedTuple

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
VARIANCES = "variances"  # the section of the diagnostics that follows those of the unknowns

Quantities = tuple[str, list[str], Array]  # their section, names, and draws [chain, draw, quantity]


class Suspect(NamedTuple):
    badness: float
    row: dict[str, Any]  # of the diagnostics
    draws: Array  # [chain, draw]


class Evidence(NamedTuple):
    """What some series give the check. `base.sums.added` joins that of several jobs."""

    names: dict[str, list[str]]  # of the quantities, by the unknown or VARIANCES
    statistics: dict[str, list[Array]]  # theirs, each [quantity, STATISTICS]
    worst: list[Suspect]
    averages: Averages
    roots: dict[str, list[Array]]  # by factor: see `upside_down`


def examine(posterior: DrawsFile, places: range) -> Evidence:
    """The series in these places. What belongs to no series goes with the first."""
    sections = [*posterior.model.dimensions, VARIANCES]
    found = Evidence({k: [] for k in sections}, {k: [] for k in sections}, [], {}, {})

    def add(section: str, names: list[str], draws: Array) -> None:
        statistics = diagnose(draws)
        found.names[section].extend(names)
        found.statistics[section].append(statistics)
        # One candidate for each path, as its neighbouring periods would all say the same.
        index = int((badness := _badness(statistics)).argmax())
        row = {"quantity": names[index], **dict(zip(STATISTICS, statistics[index], strict=True))}
        suspect = Suspect(badness[index], row, draws[..., index].copy())
        found.worst[:] = _worst([*found.worst, suspect])

    for quantities in _unknowns(posterior) if 0 in places else ():
        add(*quantities)
    for series in progress(
        each_series(posterior.model, posterior.draws, places), len(places), "checking"
    ):
        for quantities in chain(_unknowns(posterior, series), _variances(series)):
            add(*quantities)
        found.averages.update(time_averages(series))
        for factor, loading in series.slopes.items():
            root = np.sign(loading).mean(axis=2) * np.sqrt(
                found.averages[Label(series.name, factor)]
            )
            found.roots.setdefault(factor, []).append(root.ravel())
    return found


def _worst(suspects: list[Suspect]) -> list[Suspect]:
    return sorted(suspects, key=lambda own: -own.badness)[:WORST]


def check_convergence(posterior: DrawsFile, evidence: Evidence | None = None) -> Verdict:
    """Its tables are the diagnostics of every quantity, and the traces of the worst.

    It goes through the series itself, unless other jobs have given the `evidence`.
    """
    posterior.verify()
    found = evidence or examine(posterior, range(posterior.model.panel.shape[1]))
    table = pd.DataFrame(
        np.concatenate(list(chain(*found.statistics.values()))), columns=STATISTICS
    )
    table.insert(0, "quantity", list(chain(*found.names.values())))
    worst = _worst(found.worst)
    chains, draws = np.indices((posterior.chains, posterior.kept)).reshape(2, -1)
    places = {"chain": chains + 1, "draw": draws}
    traces = pd.concat(
        pd.DataFrame({"quantity": own.row["quantity"], **places, "value": own.draws.ravel()})
        for own in worst
    )
    turned = {factor: upside_down(np.array(own)) for factor, own in found.roots.items()}
    record, more = _verdict(posterior, table, [own.row for own in worst], found.averages, turned)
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


def _unknowns(posterior: DrawsFile, series: SeriesDraws | None = None) -> Iterator[Quantities]:
    """Those of a series, or those that belong to none."""
    model, labels = posterior.model, posterior.model.coordinates
    places: dict[str, Any]
    if series:
        places = {
            "series": [series.index],
            "loading": np.flatnonzero(model.pairs[0] == series.index),
        }
    else:
        places = {
            axis: np.arange(len(labels[axis])) for axis in labels.keys() - {"series", "loading"}
        }
    for name, (axis, *inner) in model.dimensions.items():
        if name.endswith(OF_SINGLE_CELLS) or axis not in places:
            continue
        ends = [f", {label}" for label in labels[inner[0]].tolist()] if inner else [""]
        each = (np.atleast_3d(posterior.draws[name][:, :, int(k)]) for k in places[axis])
        paths = series.slopes.values() if series and name == "loadings" else each
        for item, draws in zip(labels[axis][places[axis]], paths, strict=True):
            names = [f"{name}[{item}{end}]" for end in ends]
            if name.endswith(MAY_REST):  # a clear case need never move
                moves = (draws != draws[0, 0]).any(axis=(0, 1))
                names, draws = list(compress(names, moves)), draws[..., moves]
            if names:
                yield name, names, draws


def _variances(series: SeriesDraws) -> Iterator[Quantities]:
    name, periods = series.name, [f", {period}" for period in series.model.panel.index.tolist()]
    if series.factors and "factors" in series.draws:
        yield VARIANCES, [f"common_share[{name}]"], realised_shares(series)["common"]
    for (component, measure), draws in series.implied.items():
        if series.factors or measure != "share":
            ends = periods if draws.shape[2] > 1 else [""]
            yield VARIANCES, [f"{measure}[{name}, {component}{end}]" for end in ends], draws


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
    worst: list[dict[str, Any]],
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
        "chain_modes": [[index + 1 for index in group] for group in groups],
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
