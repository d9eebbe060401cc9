"""Sampling in rounds, until the check passes.

A round is some steps, which run side by side, and then `steer`. That writes a record of all that
has happened, with the next round's steps. The draws are kept apart from the records, and only the
latest: any that are missing are made again from the record, as the seed decides them all.
"""

import math
import shutil
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any

from comove.base.errors import ComoveError
from comove.base.files import link, read_json, write_json
from comove.base.progress import logger
from comove.base.tables import write_table
from comove.models.interface import Problem, Verdict
from comove.models.mcmc.convergence import APART, check_convergence
from comove.models.mcmc.lean import drop_unused_lenders, store_chains
from comove.models.mcmc.rounds import Step, affordable, length, rung_for, sweeps
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import ChainSettings

FORMAT_VERSION = 1  # of rounds.json
LONGEST_LEAP = 3.0  # from one round to the next, since short chains say little of what is needed
CAUTION = 0.7  # of the verdict's advice, which has a margin that a further round makes needless

Record = dict[str, Any]


class Steering(ABC):
    """A `sample` is a set of chains with their merged draws and verdict, in rounds/NAME/."""

    def __init__(
        self,
        problem: Problem,
        first: dict[str, Any],
        chains: int,
        auto: bool,
        lean: bool = False,
        **options: Any,
    ) -> None:
        self.problem, self.first, self.chains, self.auto = problem, first, chains, auto
        self.lean, self.options, self.folder = lean, options, problem.folder / "rounds"

    @abstractmethod
    def run_chain(self, settings: ChainSettings, step: Step, path: Path) -> None: ...

    @abstractmethod
    def merge(self, paths: list[Path], target: Path) -> None: ...

    def work(self, path: Path, step: Step | None = None, steps: list[Step] | None = None) -> None:
        """Take one step, steer after a round's steps, or with neither give final draws."""
        if step is not None:
            write_json(self.take(step), path)
        elif steps is not None:
            write_json(self.steer(path.parent, steps), path)
        elif path.parent.name == "chains" and path.stem.isdecimal():
            self.hand_over(path)
        else:
            self.settle(path)

    def run_through(self, budget: int) -> Record:
        """All the rounds in this process, one step after another. Returns the last record."""
        number, steps = 0, list[Step]()
        while steps or not number:
            folder = self.folder / str(number)
            for index, step in enumerate(steps, start=1):
                self.work(folder / f"{index}.json", step)
            self.work(folder / "record.json", steps=steps)
            record, number = read_json(folder / "record.json"), number + 1
            steps = affordable(record["next"], self.first, budget)
        return dict(record)

    def take(self, step: Step) -> dict[str, Any]:
        path = self._chain_file(step)
        self.run_chain(ChainSettings(**length(self.first, step["rung"], step["burnt"])), step, path)
        return {"checksum": _checksum(path)}

    def steer(self, folder: Path, steps: list[Step]) -> Record:
        number = int(folder.name)
        if not number:
            record: Record = {"format_version": FORMAT_VERSION, "rounds": [], "events": []}
            record |= {"samples": {}, "chains": 0, "wasted": 0}
            self.begin(record)
            return record
        record = read_json(self.folder / str(number - 1) / "record.json")
        taken = [read_json(folder / f"{index + 1}.json") for index in range(len(steps))]
        self.go_on(record, [step | own for step, own in zip(steps, taken, strict=True)], folder)
        self._tidy(record)
        return record

    def begin(self, record: Record) -> None:
        record["next"] = [
            self.new_chain(record) | self.at(record, 0, 0) for _ in range(self.chains)
        ]

    def go_on(self, record: Record, steps: list[Step], folder: Path) -> None:
        sample = record["samples"]["main"] = self.assess(record, steps, "main")
        record["described"], record["next"] = "main", self.longer(record, sample)

    def new_chain(self, record: Record) -> Step:
        """Each has its own number, and so its own random numbers."""
        record["chains"] += 1
        return {"chain": record["chains"]}

    @staticmethod
    def at(record: Record, least: int, rung: int, burnt: int = 0) -> Step:
        return {"least": least, "rung": rung, "burnt": burnt, "wasted": record["wasted"]}

    def longer(self, record: Record, sample: dict[str, Any]) -> list[Step]:
        if sample["passed"] or not self.auto:
            return []
        rung, burnt = (sample["steps"][0][key] for key in ("rung", "burnt"))
        times = min(CAUTION * sample["more"], LONGEST_LEAP) or LONGEST_LEAP
        if sample["apart"]:  # some may have come to the others' reading only late
            times, burnt = 2.0, sweeps(self.first, rung, burnt)
        place = self.at(record, rung + 1, rung_for(self.first, rung, times), burnt)
        return [step | place for step in sample["steps"]]

    def assess(self, record: Record, steps: list[Step], name: str) -> dict[str, Any]:
        """Merge and check a round's chains."""
        verdict = self._judge(steps, self.folder / name)
        spent = sweeps(self.first, steps[0]["rung"], steps[0]["burnt"])
        shown = {key: verdict.record[key] for key in ("passed", "max_rhat", "min_ess_bulk")}
        record["rounds"].append({"sweeps": spent, "chains": [s["chain"] for s in steps]} | shown)
        logger.info("after %d sweeps: %s", spent, verdict.record["message"].splitlines()[0])
        return {
            "steps": steps,
            "checksum": _checksum(self.folder / name / "posterior.nc"),
            "passed": verdict.record["passed"],
            "more": verdict.more,
            "apart": (verdict.record["max_rhat"] or math.inf) > APART,
        }

    def _judge(self, steps: list[Step], folder: Path) -> Verdict:
        for step in steps:
            if _checksum(self._chain_file(step)) != step["checksum"]:
                self.take(step)
        shutil.rmtree(folder, ignore_errors=True)
        self.merge(list(map(self._chain_file, steps)), folder / "posterior.nc")
        with open_draws(folder / "posterior.nc") as posterior:
            verdict = check_convergence(posterior, self.problem.threads)
            checksum = posterior.notes["checksum"]
        for name, table in verdict.tables.items():
            write_table(table, folder / f"{name}.csv")
        write_json({"checksum": checksum, "record": verdict.record}, folder / "verdict.json")
        return verdict

    def settle(self, path: Path) -> None:
        """Give the draws of the last record their public names."""
        record = read_json(self.problem.folder / "rounds.json")
        sample = record["samples"][record["described"]]
        merged = self.folder / record["described"] / "posterior.nc"
        if _checksum(merged) != sample["checksum"]:
            self._judge(sample["steps"], merged.parent)
        link(merged, path)
        chains = list(map(self._chain_file, sample["steps"]))
        if list(map(_checksum, chains)) == [step["checksum"] for step in sample["steps"]]:
            store_chains(self.problem.folder, chains, merged, self.lean)
        for number, step in enumerate(sample["steps"], start=1):
            with suppress(FileNotFoundError):  # posterior.nc has their draws
                link(self._chain_file(step), path.parent / "chains" / f"{number}.nc")
        drop_unused_lenders(self.problem.folder)

    def hand_over(self, path: Path) -> None:
        """One of the final chains, when it is a target."""
        record = read_json(self.problem.folder / "rounds.json")
        step = record["samples"][record["described"]]["steps"][int(path.stem) - 1]
        if _checksum(self._chain_file(step)) != step["checksum"]:
            self.take(step)
        link(self._chain_file(step), path)

    def _chain_file(self, step: Step) -> Path:
        return self.folder / "chains" / f"{step['chain']}.nc"

    def _tidy(self, record: Record) -> None:
        """Delete the chains that were given up."""
        steps = [step for sample in record["samples"].values() for step in sample["steps"]]
        used = {step["chain"] for step in steps}
        for number in (
            set(range(1, record["chains"] + 1)) - used - {s.get("chain") for s in record["next"]}
        ):
            for folder in "chains", "chains/.saved":
                (self.folder / folder / f"{number}.nc").unlink(missing_ok=True)


def _checksum(path: Path) -> int | None:
    with suppress(ComoveError), open_draws(path) as file:
        return int(file.notes["checksum"])
    return None
