"""Showing a run as it goes: live bars on a terminal, and a few plain lines anywhere else."""

import re
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn
from rich.text import Text

from comove.base.progress import duration
from comove.run.watch import Row

CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
MOST_LINES, MOST_MILESTONES = 24, 12  # of progress, without a terminal
FIRST_PAUSE, SLOWING = 2.0, 1.4  # seconds between those lines, and the ratio of one to the last
MOST_WARNINGS, MOST_OF_A_JOB = 8, 4
FIELDS = ("name", "words")  # of a bar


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
