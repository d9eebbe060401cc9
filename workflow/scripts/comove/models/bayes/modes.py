"""The modes that the scouts and the main chains ended in."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.base.files import write_json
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
FIT_DRAWS = 25  # for its log-likelihood


class Modes(NamedTuple):
    summary: dict[str, Any]
    shares: pd.DataFrame
    factors: pd.DataFrame


def find_modes(posterior: DrawsFile, scouts: DrawsFile) -> Modes:
    """Group the chains and the scouts. Modes with main chains come first, then those most found."""
    model, mains = posterior.model, posterior.chains
    assert isinstance(model, Model)
    shares = average_shares(model, posterior.draws)
    groups = group_chains(shares)
    shares = shares.join(average_shares(model, scouts.draws))
    groups = group_chains(shares, groups + [[mains + index] for index in range(scouts.chains)])
    groups.sort(key=lambda group: (-sum(index < mains for index in group), -len(group)))
    # Where a mode has main chains, they describe it better than its scouts do.
    speakers = [[index for index in group if index < mains] or group for group in groups]

    modes, share_tables, factor_tables = [], [], []
    for number, (group, own) in enumerate(zip(groups, speakers, strict=True), start=1):
        file, offset = (posterior, 0) if own[0] < mains else (scouts, mains)
        chains = [index - offset for index in own]
        fits = [log_likelihood(model, file.read(*at)) for at in _spread(file, chains, FIT_DRAWS)]
        table = _share_table(shares, own, speakers[0])
        common = table[table["component"] != "idiosyncratic"]
        leaders = common.loc[common.groupby("component", sort=False)["share"].idxmax()]
        modes.append(
            {
                "mode": number,
                "in_tables": own[0] < mains,
                "chains": [index + 1 for index in group if index < mains],
                "scouts": [index - mains + 1 for index in group if index >= mains],
                "log_likelihood": float(np.mean(fits)),
                "log_likelihood_sd": float(np.std(fits, ddof=1)),
                "common_share": float(common["share"].sum() / model.panel.shape[1]),
                "leading_series": dict(zip(leaders["component"], leaders["series"], strict=True)),
                "difference": largest_difference(shares, own, speakers[0]) if number > 1 else None,
            }
        )
        share_tables.append(table.assign(mode=number))
        factor_tables.append(_factor_table(model, file, chains).assign(mode=number))
    summary = {
        "format_version": FORMAT_VERSION,
        "scouts": scouts.chains,
        "message": _message(modes, scouts.chains),
        "modes": modes,
    }
    return Modes(summary, *(_mode_first(pd.concat(t)) for t in (share_tables, factor_tables)))


def modes_task(problem: Problem, path: Path) -> None:
    folder = problem.folder
    with open_draws(folder / "posterior.nc") as chains, open_draws(folder / "scouts.nc") as scouts:
        summary, shares, factors = find_modes(chains, scouts)
    write_table(shares, folder / "tables/mode_shares.csv")
    write_table(factors, folder / "tables/mode_factors.csv")
    write_json(summary, path)
    logger.info("%s", summary["message"])


def _spread(file: DrawsFile, chains: list[int], most: int) -> list[tuple[int, int]]:
    """Up to `most` pairs of a chain and a draw, evenly spaced."""
    total = len(chains) * file.kept
    picks = np.linspace(0, total - 1, min(most, total)).astype(int)
    return [(chains[pick // file.kept], pick % file.kept) for pick in picks]


def _share_table(shares: Shares, own: list[int], first: list[int]) -> pd.DataFrame:
    mean = shares.mean[own].mean(axis=0)
    table = pd.DataFrame(shares.labels, columns=["series", "component"])
    return table.assign(share=mean, difference=mean - shares.mean[first].mean(axis=0))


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
