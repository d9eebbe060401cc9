"""Showing a run: live bars on a terminal or a few plain lines, and then its findings or fault."""

import re
import shutil
import sys
import textwrap
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn
from rich.text import Text

from comove.base.files import read_json, shown
from comove.base.progress import duration
from comove.run.watch import Row, Step, Watch

CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
MOST_LINES, MOST_MILESTONES = 24, 12  # of progress, without a terminal
FIRST_PAUSE, SLOWING = 2.0, 1.4  # seconds between those lines, and the ratio of one to the last
MOST_WARNINGS, MOST_OF_A_JOB = 8, 4
FIELDS = ("name", "words")  # of a bar
MOST_STUDIES, MOST_ERRORS = 6, 2
DETOUR = re.compile(r"results/[^/\n]+/\.\./\.\./")  # from a written study file to its data
SLURM_STATUS = re.compile(r"SLURM status is: '(\w+)")
EXHAUSTED = {"TIMEOUT": "runtime", "OUT_OF_MEMORY": "mem_mb"}
WIDEST = 100  # letters in a line, on a terminal


def printable(text: str) -> str:
    """Messages quote a study, which must not be able to steer the terminal."""
    return CONTROL.sub("?", text)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def account(row: Row, seconds: float | None) -> str:
    """`seconds` are those that are left of the stage."""
    words = [row.stage]
    if row.total:
        sweeps = f"{row.done:,.0f} of {row.total:,} sweeps"
        words.append(sweeps if row.in_sweeps else f"{row.done / row.total:.0%}")
    if seconds:
        words.append(f"about {duration(seconds)} left")
    if row.rhat is not None:
        words.append(f"worst R-hat {row.rhat:.3f}")
    return ", ".join(words)


def others(rows: list[Row]) -> str:
    """A plain line follows one study or variant, and only counts the rest."""
    stages = Counter("running" if row.running else row.stage for row in rows)
    counts = ", ".join(f"{count} {stage}" for stage, count in sorted(stages.items()))
    return f" (others: {counts})" if counts else ""


def short_name(run: str) -> str:
    return one_line(run.replace("/variants/", "/"))


class Screen:
    """A bar for each run. With no terminal, plain lines that come ever more seldom."""

    def __init__(self, console: Console) -> None:
        name, words = (TextColumn(f"{{task.fields[{key}]}}", markup=False) for key in FIELDS)
        live = console.is_interactive
        self.bars = Progress(
            name, BarColumn(12), words, console=console, transient=True, disable=not live
        )
        self.unshown = 0  # warnings
        self._opening = self.bars.add_task("", total=None, name="", words="checking the study")
        self._bars: dict[str, TaskID] = {}  # by run
        self._warnings: Counter[str] = Counter()  # how many were shown, by job
        self._seen: set[str] = set()
        self._lines, self._last, self._due = 0, "", time.monotonic() + FIRST_PAUSE
        self._milestones: set[tuple[str, bool, float | None]] = set()

    def say(self, line: str) -> None:
        if self.bars.disable:
            print(printable(line), flush=True)
        else:
            self.bars.console.print(Text(printable(line)))

    def warn(self, job: str, text: str) -> None:
        """Variants repeat their study's warnings, so each is shown once."""
        if text in self._seen:
            return
        self._seen.add(text)
        if self._warnings[job] < MOST_OF_A_JOB and self._warnings.total() < MOST_WARNINGS:
            self._warnings[job] += 1
            self.say(one_line(f"[{job}] {text}" if job else text))
        else:
            self.unshown += 1

    def show(self, rows: list[Row]) -> None:
        self.bars.update(self._opening, visible=not rows)
        room = max(self.bars.console.height // 2 - 1, 1)
        ranked = sorted(rows, key=lambda row: not row.running)
        words = {row: self._move(row, row in ranked[:room]) for row in rows}
        if not self.bars.disable:
            return
        active = [row for row in ranked[:1] if row.running]
        line = "".join(f"{short_name(row.run)}: {words[row]}{others(ranked[1:])}" for row in active)
        # A study's first sweeps and each new R-hat are worth a line at once.
        reached = {(r.run, r.in_sweeps, r.rhat) for r in active if r.in_sweeps or r.rhat}
        is_news = bool(reached - self._milestones) and self._lines < MOST_MILESTONES
        is_due = time.monotonic() >= self._due and self._lines < MOST_LINES
        if line and line != self._last and (is_news or is_due):
            self.say(line)
            self._lines, self._last = self._lines + 1, line
            self._milestones |= reached
            self._due = time.monotonic() + FIRST_PAUSE * SLOWING**self._lines

    def _move(self, row: Row, visible: bool) -> str:
        """Bring a run's bar up to date, and return its words. Each stage is timed afresh."""
        if row.run not in self._bars:
            self._bars[row.run] = self.bars.add_task("", name=short_name(row.run), words="")
        number, stage = self._bars[row.run], f"{row.stage} {row.total}"
        task = self.bars.tasks[number]
        if task.description != stage:
            self.bars.reset(number, total=row.total or 1, completed=int(row.done))
        self.bars.update(number, completed=row.done, description=stage, visible=visible)
        words = account(row, task.time_remaining if row.total else None)
        self.bars.update(number, words=words)
        return words


@contextmanager
def open_screen() -> Iterator[Screen]:
    screen = Screen(Console(force_interactive=None if sys.stdout.isatty() else False))
    with nullcontext() if screen.bars.disable else screen.bars:
        yield screen


def findings(watch: Watch, folder: Path, whole: bool) -> list[str]:
    """Of the studies that this run reported on, or of all the chosen ones if it was `whole`."""
    runs = watch.chosen if whole else [step.run for step in watch.made("report")]
    runs = [run for run in runs if "/variants/" not in run] or runs
    results, lines = folder / watch.results, []
    for run in runs[:MOST_STUDIES]:
        found = read_json(results / run / "findings.json")
        title = found["title"] if found["passed"] else f"NOT CONVERGED: {found['title']}"
        if len(runs) == 1:
            lines += ["", one_line(title), *(_wrapped(line) for line in found["opening"]), ""]
        else:
            lines.append(_wrapped(f"{title}: {found['opening'][0]}"))
    if whole and len(runs) > 1:
        lines.append(f"Reports: {shown(results / 'index.html')}")
    else:
        lines += [f"Report: {shown(results / run / 'report.html')}" for run in runs[:MOST_STUDIES]]
    return lines


def _wrapped(sentence: str) -> str:
    if not sys.stdout.isatty():
        return f"- {one_line(sentence)}"
    width = min(shutil.get_terminal_size().columns, WIDEST)
    return textwrap.fill(one_line(sentence), width, initial_indent="- ", subsequent_indent="  ")


def failure(watch: Watch, folder: Path, log: Path) -> str:
    """Each of comove's messages once, however many jobs gave it."""
    messages = dict.fromkeys(watch.errors, "")
    for step in watch.steps.values():
        if step.error or not step.well:
            text = step.error or _stopped(step, folder, log)
            messages.setdefault(text, step.run if len(watch.chosen) > 1 else "")
    lines = [f"{run}: {text}" if run else text for text, run in messages.items()]
    if not lines:
        said = watch.faults[:1] or log.read_text("utf-8", "replace").strip().splitlines()[-1:]
        reason = "".join(said).partition("Traceback")[0].strip()
        return f"Snakemake stopped. {reason}\nIts output is in {shown(log)}."
    if len(lines) > MOST_ERRORS:
        lines[MOST_ERRORS:] = [f"There are {len(lines) - MOST_ERRORS} more errors in {shown(log)}."]
    return DETOUR.sub("", "\n".join(lines))


def _stopped(step: Step, folder: Path, log: Path) -> str:
    """Why a job failed that gave no message of its own."""
    if not step.reason:
        return (
            f"The job {step.rule} ended without a word. It may have run out of memory or time. "
            f"See {shown(folder / step.log)} and {shown(log)}."
        )
    status = SLURM_STATUS.search(step.reason)
    if status and (resource := EXHAUSTED.get(status[1])):
        return (
            f"Slurm stopped the job {step.rule}: {status[1]}. Raise its {resource} under "
            "set-resources in the Slurm profile, and give the same command again."
        )
    reason, submitted, _ = step.reason.partition("sbatch call:")
    reason = reason.partition("For further error details")[0]
    mend = "Check the account, partition and limits in the Slurm profile. " if submitted else ""
    return f"The job {step.rule} failed. {one_line(reason)} {mend}See {shown(log)}."
