"""The modes that the scouts and the main chains ended in."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from comove.models.bayes.likelihood import log_likelihood
from comove.models.bayes.model import Model
from comove.models.bayes.scouts import CLEAR, Mode
from comove.models.bayes.signs import align, reference_paths
from comove.models.mcmc.grouping import (
    Shares,
    average_shares,
    group_chains,
    largest_difference,
    separation,
)
from comove.models.mcmc.store import DrawsFile
from comove.models.structure import Draws

FORMAT_VERSION = 1
PATH_DRAWS = 200  # for a mode's factors
FIT_DRAWS = 25  # for its log-likelihood


class Modes(NamedTuple):
    summary: dict[str, Any]
    shares: pd.DataFrame
    factors: pd.DataFrame


class Found(NamedTuple):
    """A mode, and the draws that speak for it."""

    entry: dict[str, Any]  # in modes.json
    file: DrawsFile
    chains: list[int]  # in the file
    rows: list[int]  # in the shares


def find_modes(posterior: DrawsFile, scouts: DrawsFile, scored: Sequence[Mode] = ()) -> Modes:
    """Group the main chains with the scouts. Modes with main chains come first.

    With `start: best`, the scouts are in `scored` modes, and the chains began in the first.
    """
    model, mains = cast(Model, posterior.model), posterior.chains
    shares = average_shares(model, posterior.draws, fine=bool(scored))
    groups = group_chains(shares)
    shares = shares.join(average_shares(model, scouts.draws, fine=bool(scored)))
    if scored:
        placed = _place_chains(shares, groups, scored)
    else:
        groups = group_chains(shares, groups + [[mains + k] for k in range(scouts.chains)])
        groups.sort(key=lambda group: (-sum(k < mains for k in group), -len(group)))
        placed = [
            (
                Mode(number, [k - mains + 1 for k in own if k >= mains]),
                [k for k in own if k < mains],
            )
            for number, own in enumerate(groups, start=1)
        ]
    found = []
    for mode, chains in placed:
        entry = {"mode": mode.number, "in_tables": bool(chains), "scouts": mode.scouts}
        entry["chains"] = [k + 1 for k in chains]
        if scored:
            entry |= {"score": mode.score, "score_error": mode.score_error, "same_as": mode.same_as}
            entry["holds"] = bool(chains) or mode != scored[0]
        # Where a mode has main chains, they describe it better than its scouts do.
        own = [number - 1 for number in mode.scouts]
        source = (posterior, chains, chains) if chains else (scouts, own, [mains + k for k in own])
        found.append(Found(entry, *source))
    modes = _describe(model, found, shares, scouts.chains)
    words = _scored_message if scored else _message
    modes.summary["message"] = words(modes.summary["modes"], scouts.chains)
    return modes


def _place_chains(
    shares: Shares, groups: list[list[int]], scored: Sequence[Mode]
) -> list[tuple[Mode, list[int]]]:
    """Each mode with its main chains. A group of them that is far from all is a further mode."""
    modes, mains = {mode.number: mode for mode in scored}, sum(map(len, groups))
    chains: dict[int, list[int]] = defaultdict(list)
    for group in groups:
        apart = {
            mode.number: separation(shares, group, [mains + k - 1 for k in mode.scouts]).max()
            for mode in scored
        }
        # Of the modes that they cannot be told from, the best stands for the rest.
        near = [mode.same_as or mode.number for mode in scored if apart[mode.number] <= 1]
        number = near[0] if near else len(modes) + 1
        modes.setdefault(number, Mode(number, []))
        chains[number] = sorted(chains[number] + group)
    return sorted(((own, chains[k]) for k, own in modes.items()), key=lambda pair: -len(pair[1]))


def _describe(model: Model, found: list[Found], shares: Shares, scouts: int) -> Modes:
    modes: list[dict[str, Any]] = []
    share_tables, factor_tables, first = [], [], found[0].rows
    for entry, file, chains, rows in found:
        fits = [log_likelihood(model, file.read(*at)) for at in _spread(file, chains, FIT_DRAWS)]
        table = _share_table(shares, rows, first)
        common = table[table["component"] != "idiosyncratic"]
        leaders = common.loc[common.groupby("component", sort=False)["share"].idxmax()]
        described = {
            "log_likelihood": float(np.mean(fits)),
            "log_likelihood_sd": float(np.std(fits, ddof=1)),
            "common_share": float(common["share"].sum() / model.panel.shape[1]),
            "leading_series": dict(zip(leaders["component"], leaders["series"], strict=True)),
            "difference": largest_difference(shares, rows, first) if modes else None,
        }
        modes.append(entry | described)
        share_tables.append(table.assign(mode=entry["mode"]))
        factor_tables.append(_factor_table(model, file, chains).assign(mode=entry["mode"]))
    summary = {"format_version": FORMAT_VERSION, "scouts": scouts, "message": "", "modes": modes}
    return Modes(summary, *(_mode_first(pd.concat(t)) for t in (share_tables, factor_tables)))


def _spread(file: DrawsFile, chains: list[int], most: int) -> list[tuple[int, int]]:
    """Up to `most` pairs of a chain and a draw, evenly spaced."""
    total = len(chains) * file.kept
    picks = np.linspace(0, total - 1, min(most, total)).astype(int)
    return [(chains[pick // file.kept], pick % file.kept) for pick in picks]


def _share_table(shares: Shares, own: list[int], first: list[int]) -> pd.DataFrame:
    mean = shares.mean[own].mean(axis=0)
    table = pd.DataFrame(shares.labels).drop(columns="era")
    table = table.assign(share=mean, difference=mean - shares.mean[first].mean(axis=0))
    return table[[label.overall for label in shares.labels]]


def _factor_table(model: Model, file: DrawsFile, chains: list[int]) -> pd.DataFrame:
    picks = _spread(file, chains, PATH_DRAWS)
    draws: Draws = {"factors": np.stack([file.draws["factors"][at] for at in picks])}
    paths = align(model, draws, reference_paths(model, [draws["factors"]]))["factors"]
    index = pd.MultiIndex.from_product(
        [model.membership.columns, model.panel.index], names=["factor", "period"]
    )
    return pd.DataFrame({"median": np.median(paths, axis=0).ravel()}, index).reset_index()


def _mode_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_index("mode").reset_index()


def _message(modes: list[dict[str, Any]], scouts: int) -> str:
    if len(modes) == 1:
        return f"All {scouts} scouts ended in the mode that the tables describe."
    described = [str(mode["mode"]) for mode in modes if mode["in_tables"]]
    tables = (
        f"The tables describe mode 1, where the main chains and {len(modes[0]['scouts'])} of the "
        f"{scouts} scouts ended."
        if len(described) == 1
        else f"The main chains disagree, so the tables mix modes {', '.join(described)}."
    )
    return (
        f"The chains and scouts ended in {len(modes)} distinct modes. {tables} Their posterior "
        "weights have not been estimated: neither a count of scouts nor a log-likelihood is one."
    )


def _scored_message(modes: list[dict[str, Any]], scouts: int) -> str:
    first, *others = modes
    if not others:
        return _message(modes, scouts)
    lines = [f"The scouts and chains met {len(modes)} modes."]
    if mixed := [str(mode["mode"]) for mode in others if mode["in_tables"]]:
        split = f"The chains are split between mode {first['mode']} and {', '.join(mixed)}."
        return f"{lines[0]} {split}"
    lines.append(f"The tables describe mode {first['mode']}.")
    for mode in others:
        if not mode["holds"]:
            lines.append(f"The chains were started in mode {mode['mode']}, and left it.")
    rivals = [mode for mode in others if mode["holds"] and not mode["same_as"]]
    if not rivals:
        return " ".join([*lines, "The others did not last."])
    if first["score"] is None:
        return " ".join([*lines, "No scout ended where they are, so that mode has no score."])
    rival = max(rivals, key=lambda mode: mode["score"])
    lead = first["score"] - rival["score"]
    error = (rival if lead > 0 else first)["score_error"]
    gap = f"{abs(lead):.1f} points (standard error {error:.1f})"
    if abs(lead) < CLEAR * error:
        lines.append(
            f"Mode {rival['mode']} predicts about as well: they are {gap} apart, so neither wins."
        )
    elif lead > 0:
        lines.append(f"It predicts held-out cells better than mode {rival['mode']}, by {gap}.")
    else:
        lines.append(f"Mode {rival['mode']} predicts better, by {gap}.")
    lines.append(f"To sample that one, set sampler.start: scout-{rival['scouts'][0]}.")
    return " ".join(lines)
