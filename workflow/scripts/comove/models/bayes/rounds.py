"""The chains in rounds: lengthened, and with `start: best` kept to the mode that predicts best."""

import shutil
from pathlib import Path
from typing import Any

from comove.base.fingerprint import code_hash
from comove.base.progress import logger
from comove.models.bayes.atlas import Atlas
from comove.models.bayes.chain import chain_task
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.signs import merge_aligned
from comove.models.interface import Problem
from comove.models.mcmc import chain
from comove.models.mcmc.rounds import Step, sweeps
from comove.models.mcmc.steering import Record, Steering
from comove.models.streams import Stream, generator
from comove.settings.sampler import ChainSettings


class Lengthening(Steering):
    def run_chain(self, settings: ChainSettings, step: Step, path: Path) -> None:
        given = settings.model_dump(), step["chain"], self.options["scout_sweeps"]
        chain_task(self.problem, path, *given)

    def merge(self, paths: list[Path], target: Path) -> None:
        merge_aligned(paths, target, **self.options["merging"])


class InBestMode(Lengthening):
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
            record["events"] += atlas.take_scores({step["mode"]: step for step in steps})
        record["next"] = self._next(record)
        self._choose(record)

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
        if not ranked or (target := ranked[0])["mode"] in passed:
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
        """Which sample the tables describe if the run ends here."""
        atlas, samples = self.atlas(record["modes"]), record["samples"]
        passed = {sample["mode"]: name for name, sample in samples.items() if sample["passed"]}
        ranked = sorted(passed, key=lambda mode: -(atlas[mode]["score"] or 0))
        record["described"] = passed[ranked[0]] if ranked else record["last"]
        for name in set(samples) - {record["last"], *passed.values()}:
            del samples[name]
            shutil.rmtree(self.folder / name, ignore_errors=True)


def rounds_task(
    problem: Problem,
    path: Path,
    step: Step | None = None,
    steps: list[Step] | None = None,
    **settings: Any,
) -> None:
    steering = InBestMode if settings["first"]["start"] == "best" else Lengthening
    steering(problem, **settings).work(path, step, steps)
