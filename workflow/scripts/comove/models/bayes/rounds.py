"""The chains in rounds: lengthened, and with `start: best` kept to the mode that predicts best."""

import shutil
from pathlib import Path
from typing import Any

from comove.base.fingerprint import code_hash
from comove.base.progress import logger
from comove.models.bayes.atlas import Atlas, Mode
from comove.models.bayes.chain import chain_task
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.signs import merge_aligned
from comove.models.interface import Problem
from comove.models.mcmc import chain
from comove.models.mcmc.rounds import Step, affordable, sweeps
from comove.models.mcmc.steering import Record, Steering
from comove.models.streams import Stream, generator
from comove.models.weights import CLEAR, WORTH_A_LOOK
from comove.settings.sampler import ChainSettings

RUNNER_UP = 2  # times the sweeps that the best mode needed


class Lengthening(Steering):
    def run_chain(self, settings: ChainSettings, step: Step, path: Path) -> None:
        given = settings.model_dump(), step["chain"], self.options["scout_sweeps"]
        chain_task(self.problem, path, *given)

    def merge(self, paths: list[Path], target: Path) -> None:
        merge_aligned(paths, target, **self.options["merging"])


class Weighing(Lengthening):
    """A sample is named for the mode that its chains were started in."""

    def atlas(self, modes: list[dict[str, Any]]) -> Atlas:
        rescale = self.options["merging"]["rescale_factors"]
        return Atlas(Model.of(self.problem), self.problem.folder, modes, rescale)

    def run_chain(self, settings: ChainSettings, step: Step, path: Path) -> None:
        atlas, number = self.atlas([]), step["chain"]
        start = atlas.start(atlas.model, step["draws"], (number - 1) % self.chains, self.chains)
        sampler = Sampler(atlas.model, start, generator(settings.seed, Stream.CHAIN, number))
        sampler.threads = self.problem.threads
        origin = f"{sampler.memory.sum().hex()} {code_hash(Path(__file__).with_name('chain.py'))}"
        chain.sample(sampler, settings, number, origin, path, self.problem.checkpoint_seconds)

    def take(self, step: Step) -> dict[str, Any]:
        if "chain" in step:
            return super().take(step)
        return self.atlas([]).score(step["draws"], self.first["seed"], self.problem.threads)

    def begin(self, record: Record) -> None:
        record["modes"], record["last"] = [], None
        self.atlas(record["modes"]).add_scouts()
        record["next"] = self._next(record)

    def go_on(self, record: Record, steps: list[Step], folder: Path) -> None:
        atlas = self.atlas(record["modes"])
        if "chain" in steps[0]:
            self._after_sampling(record, steps, atlas, folder)
        else:
            record["events"] += atlas.weigh({step["mode"]: step for step in steps})
        record["next"] = self._within_reason(record, self._next(record))
        self._choose(record)

    def _within_reason(self, record: Record, steps: list[Step]) -> list[Step]:
        """A mode that predicts clearly worse than one that has passed is not worth the budget."""
        if not steps or "chain" not in steps[0]:
            return steps
        atlas = self.atlas(record["modes"])
        mode = atlas[steps[0]["mode"]]
        for sample in (own for own in record["samples"].values() if own["passed"]):
            if atlas[sample["mode"]]["score"] - mode["score"] > CLEAR * mode["score_error"]:
                step = sample["steps"][0]
                most = RUNNER_UP * sweeps(self.first, step["rung"], step["burnt"])
                if not (steps := affordable(steps, self.first, most)):
                    record["events"].append(
                        f"Mode {mode['mode']} predicts clearly worse, and was given up when it had "
                        f"not passed the check and would have needed over {most:,} sweeps."
                    )
                break
        return steps

    def _after_sampling(
        self, record: Record, steps: list[Step], atlas: Atlas, folder: Path
    ) -> None:
        mode = steps[0]["mode"]
        name = record["last"] = f"mode-{mode}"
        sample = record["samples"][name] = self.assess(record, steps, name)
        visits = atlas.locate(self.folder / name / "posterior.nc", mode, sample["passed"], folder)
        sample["visits"], sample["mode"] = visits, mode
        if all(own == visits[0] for own in visits) and len(visits[0]) == 1:
            sample["mode"] = visits[0][0]
        if sample["passed"]:
            record["wasted"] = 0
        others = sorted({number for own in visits for number in own} - {mode})
        if others and not record.get("free"):
            left = sum(own != [mode] for own in visits)
            event = (
                f"Within {record['rounds'][-1]['sweeps']:,} sweeps, {left} of the {len(visits)} "
                f"chains left mode {mode} for mode {' or '.join(map(str, others))}."
            )
            atlas[mode]["left"] += left
            if 2 * atlas[mode]["left"] > len(visits):
                atlas[mode]["holds"] = False
                event += f" So mode {mode} does not hold a chain, and is given up."
                if not atlas.unscored():
                    atlas.weigh({})  # the others share its weight
            record["events"].append(event)
            logger.info("%s", event)

    def _next(self, record: Record) -> list[Step]:
        atlas, samples = self.atlas(record["modes"]), record["samples"]
        if unscored := atlas.unscored():
            return unscored
        last, ranked = samples.get(record["last"]), atlas.ranked()
        passed = {sample["mode"] for sample in samples.values() if sample["passed"]}
        if not ranked and not passed and not record.get("free"):
            record["free"] = True
            record["events"].append(
                "No mode holds a chain, so the chains were left to cross between them."
            )
        if record.get("free"):
            return self.longer(record, last)
        wanted = ranked[:1] + _runner_up(ranked[1:])
        target = next((mode for mode in wanted if mode["mode"] not in passed), None)
        if target is None:
            return []
        visits = zip(last["steps"], last["visits"], strict=True) if last else []
        stayed = [step for step, own in visits if own == [target["mode"]]]
        place = {"mode": target["mode"]}
        if len(stayed) == self.chains:
            return [step | place for step in self.longer(record, last)]
        rung, burnt = (last["steps"][0][key] if last else 0 for key in ("rung", "burnt"))
        if last and not last["passed"]:
            record["wasted"] += sweeps(self.first, rung, burnt)
            record["events"].append(
                f"{self.chains - len(stayed)} of the chains were dropped, and as many started "
                f"afresh in mode {target['mode']}."
            )
        place |= self.at(record, rung, rung, burnt) if stayed else self.at(record, 0, 0)
        fresh = [
            self.new_chain(record) | {"draws": target["draws"]}
            for _ in range(self.chains - len(stayed))
        ]
        return [step | place for step in stayed + fresh]

    def _choose(self, record: Record) -> None:
        """Which samples the tables describe if the run ends here."""
        atlas, samples = self.atlas(record["modes"]), record["samples"]
        passed = {sample["mode"]: name for name, sample in samples.items() if sample["passed"]}
        ranked = sorted(passed, key=lambda mode: -(atlas[mode]["score"] or 0))
        record["described"] = passed[ranked[0]] if ranked else record["last"]
        others = _runner_up([atlas[mode] for mode in ranked[1:]])
        record["second"] = passed[others[0]["mode"]] if others else None
        for name in set(samples) - {record["last"], *passed.values()}:
            del samples[name]
            shutil.rmtree(self.folder / name, ignore_errors=True)


def _runner_up(modes: list[Mode]) -> list[Mode]:
    """The weightiest of these, if it is worth a look. It need not have the best score."""
    weightiest = sorted(modes, key=lambda mode: -mode["weight"])[:1]
    return [mode for mode in weightiest if mode["weight"] >= WORTH_A_LOOK]


def rounds_task(
    problem: Problem,
    path: Path,
    step: Step | None = None,
    steps: list[Step] | None = None,
    **settings: Any,
) -> None:
    steering = Weighing if settings["first"]["start"] == "best" else Lengthening
    steering(problem, **settings).work(path, step, steps)
