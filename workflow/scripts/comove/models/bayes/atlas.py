"""The modes that a run has met: where they are, how well each predicts, and which hold a chain."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from comove.base.progress import progress
from comove.models.bayes.heldout import FOLDS, folds
from comove.models.bayes.model import Model
from comove.models.bayes.start import start_from
from comove.models.mcmc.grouping import (
    PIECES,
    Shares,
    average_shares,
    chain_shares,
    crossing_chains,
    group_chains,
    separation,
    share_draws,
)
from comove.models.mcmc.rounds import Step
from comove.models.mcmc.store import DrawsFile, create_draws, open_draws
from comove.models.scores import difference_error
from comove.models.structure import Draws

FOLD_SWEEPS = 1500
KEPT = 24  # draws that stand for a mode that a chain has found

Mode = dict[str, Any]
"""As JSON. `draws` is a file and some of its chains; `mean` and `variance` are of its shares."""


class Atlas:
    def __init__(self, model: Model, folder: Path, modes: list[Mode], rescale: bool) -> None:
        self.model, self.folder, self.modes = replace(model, rescale_factors=rescale), folder, modes

    def __getitem__(self, number: int) -> Mode:
        return self.modes[number - 1]

    def _add(self, shares: Shares, own: list[int], draws: list[Any], scouts: list[int]) -> int:
        mode: Mode = {"mode": len(self.modes) + 1, "scouts": scouts, "draws": draws}
        mode |= {"holds": True, "same_as": None, "score": None, "score_error": None}
        mode["left"] = 0  # chains, in all the rounds
        mode["mean"] = shares.mean[own].mean(axis=0).tolist()
        mode["variance"] = shares.variance[own].mean(axis=0).tolist()
        self.modes.append(mode)
        return len(self.modes)

    def add_scouts(self) -> None:
        with open_draws(self.folder / "scouts.nc") as scouts:
            shares = average_shares(self.model, scouts.draws, fine=True)
        for group in sorted(group_chains(shares), key=len, reverse=True):
            self._add(shares, group, ["scouts.nc", group], [index + 1 for index in group])

    def start(self, model: Model, draws: list[Any], number: int, count: int) -> Draws:
        """One of `count` starts in a mode, as far apart as its draws are."""
        file, chains = draws
        with open_draws(self.folder / file) as source:
            place = (number + 1) * len(chains) * source.kept // count - 1
            return start_from(model, source.read(chains[place // source.kept], place % source.kept))

    def unscored(self) -> list[Step]:
        """With one mode there is nothing to choose."""
        if len(self.modes) == 1:
            return []
        waiting = (mode for mode in self.modes if mode["score"] is None)
        sweeps = FOLDS * FOLD_SWEEPS
        return [
            {"mode": mode["mode"], "draws": mode["draws"], "sweeps": sweeps} for mode in waiting
        ]

    def score(self, draws: list[Any], seed: int, threads: int = 1) -> dict[str, Any]:
        """The score of each slab, and the shares in the middle fold, to show if the mode lasted."""

        def start(blind: Model, rng: np.random.Generator, fold: int) -> Draws:
            return self.start(blind, draws, fold, FOLDS)

        scores, shares = [], []
        for own, blind, kept in progress(
            folds(self.model, start, seed, FOLD_SWEEPS, threads), FOLDS, "scoring"
        ):
            scores.append(own)
            model = replace(blind, rescale_factors=self.model.rescale_factors)
            shares.append(average_shares(model, kept, fine=True))
        return {
            "slabs": np.sum(scores, axis=0).tolist(),
            "fold_mean": np.median([own.mean[0] for own in shares], axis=0).tolist(),
            "fold_variance": np.median([own.variance[0] for own in shares], axis=0).tolist(),
        }

    def take_scores(self, scored: dict[int, dict[str, Any]]) -> list[str]:
        """Take in new scores. Returns what the report must say of modes that did not last.

        A mode whose folds end where another's do has only that one's score, and is part of it.
        """
        events = []
        for number, found in scored.items():
            self[number].update(
                {key: found[key] for key in ("slabs", "fold_mean", "fold_variance")}
            )
            self[number]["score"] = sum(found["slabs"])
        ended, began = self._shares("fold_mean", "fold_variance"), self._shares("mean", "variance")
        both, count = ended.join(began), len(self.modes)
        for group in group_chains(ended):
            moved = {index: separation(both, [index], [count + index]).max() for index in group}
            # One that holds chains stands for the group: the most found of those that stayed put.
            kept = min(group, key=lambda i: (not self.modes[i]["holds"], max(moved[i], 1), i))
            for index in group:
                mode, same_as = self.modes[index], None if index == kept else kept + 1
                if same_as and not mode["same_as"]:
                    events.append(
                        f"In the folds, chains from mode {index + 1} could not be told from those "
                        f"of mode {same_as}, which stands for both."
                    )
                mode["same_as"] = same_as
        best, *others = sorted(self.modes, key=lambda mode: (bool(mode["same_as"]), -mode["score"]))
        for mode in self.modes:
            rival = others[0] if mode is best else best
            mode["score_error"] = difference_error(
                np.array(mode["slabs"]), np.array(rival["slabs"])
            )
        return events

    def ranked(self) -> list[Mode]:
        """Those that chains can be kept in, best first."""
        usable = (mode for mode in self.modes if mode["holds"] and not mode["same_as"])
        return sorted(usable, key=lambda mode: -(mode["score"] or 0))

    def locate(self, path: Path, home: int, passed: bool, folder: Path) -> list[list[int]]:
        """The modes that each chain was in. A new one is added, with its draws in `folder`."""
        with open_draws(path) as posterior:
            averages = share_draws(self.model, posterior.draws, fine=True)
            whole = chain_shares(averages)
            chains = list(range(posterior.chains))
            if passed or (len(group_chains(whole)) == 1 and not crossing_chains(averages)):
                found = self._find(whole, chains, home) or self._keep(
                    whole, chains, posterior, 0, PIECES - 1, folder
                )
                return [[found]] * len(chains)
            pieces, visits = chain_shares(averages, PIECES), []
            for chain in chains:
                places = [
                    self._find(pieces, [chain * PIECES + piece], home)
                    or self._keep(pieces, [chain * PIECES + piece], posterior, chain, piece, folder)
                    for piece in reversed(range(PIECES))
                ]
                visits.append(sorted(set(places)))
        return visits

    def _find(self, shares: Shares, own: list[int], home: int) -> int | None:
        both = shares.join(self._shares("mean", "variance"))
        apart = [
            separation(both, own, [len(shares.mean) + i]).max() for i in range(len(self.modes))
        ]
        if min(apart) > 1:
            return None
        if apart[home - 1] <= 1:
            return home
        nearest = self.modes[int(np.argmin(apart))]
        return int(nearest["same_as"] or nearest["mode"])

    def _keep(
        self, shares: Shares, own: list[int], file: DrawsFile, chain: int, piece: int, folder: Path
    ) -> int:
        """Add a mode, with some draws from a piece of a chain."""
        size = max(1, file.kept // PIECES)
        picks = np.unique(np.linspace(piece * size, (piece + 1) * size - 1, KEPT).astype(int))
        path = folder / f"mode-{len(self.modes) + 1}.nc"
        with create_draws(path, self.model, [1], len(picks), {}) as kept:
            for row, pick in enumerate(picks):
                kept.write(0, row, file.read(chain, slice(pick, pick + 1)))
        return self._add(shares, own, [path.relative_to(self.folder).as_posix(), [0]], [])

    def _shares(self, mean: str, variance: str) -> Shares:
        return Shares(
            [], *(np.array([mode[key] for mode in self.modes]) for key in (mean, variance))
        )
