"""The modes that the scouts and the main chains ended in."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from comove.base.files import read_json, write_json
from comove.base.progress import logger
from comove.base.tables import write_table
from comove.models.bayes.likelihood import log_likelihood
from comove.models.bayes.model import Model
from comove.models.bayes.signs import align, reference_paths
from comove.models.interface import Problem
from comove.models.mcmc.grouping import Shares, average_shares, group_chains, largest_difference
from comove.models.mcmc.store import DrawsFile, open_draws
from comove.models.structure import Draws

FORMAT_VERSION = 1
PATH_DRAWS = 200  # for a mode's factors
CLEAR = 2.0  # standard errors, for one mode to be called better than another
FIT_DRAWS = 25  # for its log-likelihood
SCORED = ("scouts", "score", "score_error", "holds", "same_as")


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


def find_modes(posterior: DrawsFile, scouts: DrawsFile) -> Modes:
    """Group the chains and the scouts. Modes with main chains come first, then those most found."""
    model, mains = posterior.model, posterior.chains
    shares = average_shares(model, posterior.draws)
    groups = group_chains(shares)
    shares = shares.join(average_shares(model, scouts.draws))
    groups = group_chains(shares, groups + [[mains + index] for index in range(scouts.chains)])
    groups.sort(key=lambda group: (-sum(index < mains for index in group), -len(group)))
    found = []
    for number, group in enumerate(groups, start=1):
        chains = [index for index in group if index < mains]
        others = [index - mains for index in group if index >= mains]
        entry: dict[str, Any] = {"mode": number, "in_tables": bool(chains)}
        entry |= {"chains": [i + 1 for i in chains], "scouts": [i + 1 for i in others]}
        # Where a mode has main chains, they describe it better than its scouts do.
        found.append(
            Found(entry, posterior, chains, chains)
            if chains
            else Found(entry, scouts, others, group)
        )
    modes = _describe(cast(Model, model), found, shares, scouts.chains)
    modes.summary["message"] = _message(modes.summary["modes"], scouts.chains)
    return modes


def scored_modes(posterior: DrawsFile, record: dict[str, Any], folder: Path) -> Modes:
    """The modes of a run with `start: best`. That of the tables is first, then by score."""
    sample, known = record["samples"][record["described"]], record["modes"]
    shares = average_shares(posterior.model, posterior.draws, fine=True)
    moments = (np.array([mode[key] for mode in known]) for key in ("mean", "variance"))
    shares, mains, found = shares.join(Shares(shares.labels, *moments)), posterior.chains, []
    ranked = sorted(known, key=lambda own: (own["mode"] != sample["mode"], -(own["score"] or 0)))
    with ExitStack() as stack:
        for mode in ranked:
            number = mode["mode"]
            chains = [index for index, own in enumerate(sample["visits"]) if number in own]
            entry = {"mode": number, "in_tables": bool(chains), "chains": [i + 1 for i in chains]}
            entry |= {key: mode[key] for key in SCORED}
            if chains and all(sample["visits"][index] == [number] for index in chains):
                found.append(Found(entry, posterior, chains, chains))
            else:
                file = stack.enter_context(open_draws(folder / mode["draws"][0]))
                found.append(Found(entry, file, mode["draws"][1], [mains + number - 1]))
        scouts = sum(len(mode["scouts"]) for mode in known)
        modes = _describe(cast(Model, posterior.model), found, shares, scouts)
    message = _scored_message(modes.summary["modes"], scouts)
    modes.summary.update(message=message, events=record["events"])
    return modes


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


def modes_task(problem: Problem, path: Path, scored: bool) -> None:
    folder = problem.folder
    with open_draws(folder / "posterior.nc") as chains, open_draws(folder / "scouts.nc") as scouts:
        if scored:
            modes = scored_modes(chains, read_json(folder / "rounds.json"), folder)
        else:
            modes = find_modes(chains, scouts)
    write_table(modes.shares, folder / "tables/mode_shares.csv")
    write_table(modes.factors, folder / "tables/mode_factors.csv")
    write_json(modes.summary, path)
    logger.info("%s", modes.summary["message"])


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
    lines = [
        f"The scouts and chains met {len(modes)} modes, and each was scored on held-out cells."
    ]
    if mixed := [str(mode["mode"]) for mode in others if mode["in_tables"]]:
        return f"{lines[0]} The chains move between mode {first['mode']} and {', '.join(mixed)}."
    lines.append(f"The tables describe mode {first['mode']}.")
    rivals = [mode for mode in others if mode["holds"] and not mode["same_as"]]
    if not rivals:
        return " ".join([*lines, "The others did not last."])
    rival = max(rivals, key=lambda mode: mode["score"])
    lead = first["score"] - rival["score"]
    error = (rival if lead > 0 else first)["score_error"]
    gap = f"{abs(lead):.1f} points (standard error {error:.1f})"
    if abs(lead) < CLEAR * error:
        lines.append(
            f"Mode {rival['mode']} predicts about as well: they are {gap} apart, so neither wins."
        )
    elif lead > 0:
        lines.append(f"It predicts better than the next, mode {rival['mode']}, by {gap}.")
    else:
        lines.append(f"Mode {rival['mode']} predicts better, by {gap}.")
    if rival["scouts"]:
        lines.append(f"To sample that one, set sampler.start: scout-{rival['scouts'][0]}.")
    return " ".join(lines)
