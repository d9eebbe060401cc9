"""What is known of a run as it goes, from the events of Snakemake and of its jobs."""

import json
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from comove.base.files import read_json

# By rule. Where a study has several jobs going, the one that comes first here names its stage.
STAGES = {
    "chain": "sampling",
    "choose_mode": "weighing rival answers",
    "optimise": "maximising the likelihood",
    "scout": "trying other starting points",
    "replicate": "fitting simulated data",
    "score": "forecasting",
    "hold_out": "comparing models",
    "nowcast": "nowcasting",
    **dict.fromkeys(["merge", "check_series", "check", "last_round"], "checking"),
    **dict.fromkeys(["merge_starts", "modes", "gate"], "checking"),
    **dict.fromkeys(["budget", "clean", "regression_basis"], "reading the data"),
    "structure": "finding the factors",
    **dict.fromkeys(["decompose_series", "decompose", "decompose_skipped"], "making the tables"),
    **dict.fromkeys(["compare_runs", "news"], "making the tables"),
    "figures": "drawing the figures",
    "report": "writing the report",
    "bundle": "making the bundle",
}
SIDE_BY_SIDE = (
    *("chain", "check_series", "decompose_series"),
    *("optimise", "replicate", "score", "hold_out", "nowcast"),
)


class Tail:
    """The whole lines that have been added to a file since the last look."""

    def __init__(self, path: Path) -> None:
        self.path, self.place = path, 0

    def lines(self) -> list[str]:
        if self.path.stat().st_size <= self.place:
            return []
        with self.path.open("rb") as stream:
            stream.seek(self.place)
            whole, end, _ = stream.read().rpartition(b"\n")
        self.place += len(whole + end)
        return whole.decode(errors="replace").split("\n") if end else []


@dataclass
class Step:
    """A job. Its position is in its present task, such as the sweeps of a chain."""

    log: str
    rule: str = ""
    output: str = ""
    wildcards: dict[str, str] = field(default_factory=dict)
    running: bool = False
    well: bool = True
    error: str = ""
    reason: str = ""  # for a failure, from Snakemake's executor
    task: str = ""
    count: int = 0
    first: int = 0  # how much of that was done when the job began
    done: int = 0

    @property
    def run(self) -> str:
        return self.wildcards.get("run", "")

    @property
    def batch(self) -> tuple[str, str]:
        """The same for the jobs of a run that share a stage's work."""
        return self.rule, self.wildcards.get("round", "") if self.rule in SIDE_BY_SIDE else self.log


class Row(NamedTuple):
    """Where a study or a variant stands."""

    run: str
    stage: str
    running: bool = False
    done: float = 0  # of the stage's jobs together
    total: int | None = None
    in_sweeps: bool = False
    rhat: float | None = None  # the worst, at the last check


class Watch:
    def __init__(self, events: Path, working: Path) -> None:
        self.events, self.working = events, working
        self.results, self.chosen = Path("results"), list[str]()
        self.steps: dict[str, Step] = {}  # by log
        self.rhats: dict[str, float] = {}
        self.errors: list[str] = []  # comove's own, from outside any job
        self.faults: list[str] = []  # Snakemake's
        self._sizes: dict[str, int] = {}  # how many jobs a stage has, by one's output
        self._rounds: dict[str, int] = {}  # by run
        self._numbered: dict[int, Step] = {}
        self._writers: dict[Path, Step] = {}
        self._tails: dict[Path, Tail] = {}

    def look(self) -> list[tuple[str, str]]:
        """Take in the new events. Returns the warnings among them, each after its job's name."""
        events = []
        for path in self.events.iterdir():
            for line in self._tails.setdefault(path, Tail(path)).lines():
                with suppress(ValueError):  # a full disk can cut a line short
                    events.append((path, json.loads(line)))
        warnings = []
        for path, event in sorted(events, key=lambda pair: pair[1]["time"]):
            if event["kind"] == "warning":
                warnings.append((event.get("name", ""), event["text"]))
            else:
                self._take(path, event)
        return warnings

    def _step(self, log: str) -> Step:
        return self.steps.setdefault(log, Step(log))

    def _take(self, path: Path, event: dict[str, Any]) -> None:
        writer = self._writers.get(path)
        match event["kind"]:
            case "plan":
                self.results, self.chosen = Path(event["results"]), event["chosen"]
            case "batch":
                self._sizes |= dict.fromkeys(event["files"], len(event["files"]))
            case "round":
                self._rounds[event["run"]] = event["number"]
            case "started":
                step = self._numbered[event["number"]] = self._step(event["log"])
                step.rule, step.output = event["rule"], event["output"]
                step.wildcards, step.running = event["wildcards"], True
            case "ended" if event["number"] in self._numbered:
                self._end(self._numbered[event["number"]], event["well"])
                self._numbered[event["number"]].reason = event.get("reason", "")
            case "job":
                self._writers[path] = self._step(event["log"])
            case "position" if writer:
                writer.done = event["done"]
                if (writer.task, writer.count) != (event["task"], event["count"]):
                    writer.task, writer.count = event["task"], event["count"]
                    writer.first = writer.done
            case "info" if writer and event["text"].startswith("compiling"):
                writer.task, writer.count = "compiling", 0
            case "error" if writer:
                writer.error = event["text"]
            case "error":
                self.errors.append(event["text"])
            case "fault":
                self.faults.append(event["text"])

    def _end(self, step: Step, well: bool) -> None:
        step.running, step.well = False, well
        if well and step.rule == "check":
            with suppress(OSError):  # JSON has no infinity
                self.rhats[step.run] = read_json(self.working / step.output)["max_rhat"] or math.inf

    def made(self, rule: str) -> list[Step]:
        """The jobs of a rule that ended well."""
        return [s for s in self.steps.values() if s.rule == rule and s.well and not s.running]

    def rows(self) -> list[Row]:
        by_run = defaultdict(list)
        for step in self.steps.values():
            by_run[step.run].append(step)
        return [
            self._row(run, steps)._replace(rhat=self.rhats.get(run))
            for run, steps in by_run.items()
            if run
        ]

    def _row(self, run: str, steps: list[Step]) -> Row:
        order = [*STAGES, *(step.rule for step in steps)]
        running = sorted((s for s in steps if s.running), key=lambda s: order.index(s.rule))
        if not running:
            if not all(step.well for step in steps):
                return Row(run, "stopped")
            reported = any(step.rule == "report" for step in steps)
            return Row(run, "done" if reported else "waiting", done=reported)
        if any(step.task == "compiling" for step in running):
            return Row(run, "compiling, which is done only once", True)
        lead = running[0]
        stage = STAGES.get(lead.rule, "finishing")
        if lead.wildcards.get("stage") == "data":
            stage = "drawing the data"
        if lead.rule == "chain":
            stage += f", round {self._rounds.get(run, 1)}"
        batch = [step for step in steps if step.batch == lead.batch]
        if not (begun := [step for step in batch if step.count]):
            return Row(run, stage, True)
        # Jobs that have yet to say where they are count as starting where the first one did.
        like, size = begun[0], max(self._sizes.get(begun[0].output, 1), len(batch))
        done = sum(like.count * (step.done / step.count if step.running else 1) for step in begun)
        done += (size - len(begun)) * like.first
        return Row(run, stage, True, done, size * like.count, like.task == "sweeps")
