"""What a run says when it is over: its findings, or why it stopped."""

import re
import shutil
import sys
import textwrap
from pathlib import Path

from comove.base.files import read_json, shown
from comove.run.screen import one_line
from comove.run.watch import Step, Watch

MOST_STUDIES, MOST_ERRORS = 6, 2
DETOUR = re.compile(r"results/[^/\n]+/\.\./\.\./")  # from a written study file to its data
SLURM_STATUS = re.compile(r"SLURM status is: '(\w+)")
EXHAUSTED = {"TIMEOUT": "runtime", "OUT_OF_MEMORY": "mem_mb"}
WIDEST = 100  # letters in a line, on a terminal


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
