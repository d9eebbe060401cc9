"""Showing a run as it goes: a live table on a terminal, and a few plain lines anywhere else."""

import re
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from comove.run.watch import Row

CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
MOST_LINES, MOST_MILESTONES = 24, 12  # of progress, without a terminal
FIRST_PAUSE, SLOWING = 2.0, 1.4  # seconds between those lines, and the ratio of one to the last
MOST_WARNINGS, MOST_OF_A_JOB = 8, 4
MOST_IN_LINE = 3  # studies


def printable(text: str) -> str:
    """Messages quote a study, which must not be able to steer the terminal."""
    return CONTROL.sub("?", text)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def details(row: Row) -> list[str]:
    found = []
    if row.sweeps:
        found.append("{:,} of {:,} sweeps".format(*row.sweeps))
    elif row.share is not None:
        found.append(f"{row.share:.0%}")
    if row.seconds is not None:
        found.append(f"about {duration(row.seconds)} left")
    if row.rhat is not None:
        found.append(f"worst R-hat {row.rhat:.3f}")
    return found


def short_name(run: str) -> str:
    return one_line(run.replace("/variants/", "/"))


class Screen:
    """Plain lines, which come ever more seldom, so that a run of any length prints few."""

    def __init__(self) -> None:
        self._warnings: Counter[str] = Counter()  # how many were shown, by job
        self._seen: set[str] = set()
        self._lines, self._last, self._due = 0, "", time.monotonic() + FIRST_PAUSE
        self._milestones: set[tuple[str, bool, float | None]] = set()
        self.unshown = 0  # warnings

    def say(self, line: str) -> None:
        print(printable(line), flush=True)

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
        active = [row for row in rows if row.running][:MOST_IN_LINE]
        parts = (", ".join([f"{short_name(r.run)}: {r.stage}", *details(r)]) for r in active)
        line = "; ".join(parts)
        # A study's first sweeps and each new R-hat are worth a line at once.
        reached = {(r.run, bool(r.sweeps), r.rhat) for r in active if r.sweeps or r.rhat}
        is_news = bool(reached - self._milestones) and self._lines < MOST_MILESTONES
        is_due = time.monotonic() >= self._due and self._lines < MOST_LINES
        if line and line != self._last and (is_news or is_due):
            self.say(line)
            self._lines, self._last = self._lines + 1, line
            self._milestones |= reached
            self._due = time.monotonic() + FIRST_PAUSE * SLOWING**self._lines


class LiveScreen(Screen):
    """Every cell is a `Text`, in which rich reads no markup."""

    def __init__(self, live: Live) -> None:
        super().__init__()
        self.live = live

    def say(self, line: str) -> None:
        self.live.console.print(Text(printable(line)))

    def show(self, rows: list[Row]) -> None:
        if not rows:
            return
        table = Table.grid(padding=(0, 2))
        room = max(self.live.console.height // 2 - 1, 1)
        shown = sorted(rows, key=lambda row: not row.running)[:room]
        for row in (row for row in rows if row in shown):
            bar = ProgressBar(1, row.share, width=12) if row.share is not None else Text(" " * 12)
            style = "" if row.running else "dim"
            words = Text(", ".join([row.stage, *details(row)]), style)
            table.add_row(Text(short_name(row.run), style or "bold"), bar, words)
        self.live.update(table, refresh=True)


@contextmanager
def open_screen() -> Iterator[Screen]:
    console = Console()
    if not (sys.stdout.isatty() and console.is_interactive):
        yield Screen()
        return
    start = Text("Checking the study against its data")
    with Live(start, console=console, auto_refresh=False, transient=True) as live:
        live.refresh()
        yield LiveScreen(live)
