"""Running a study's analyses on a job's files: the tables, the figures and the page."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from comove.analyses.analysis import Analysis, Stage, load
from comove.analyses.opening import opening
from comove.analyses.outcome import Family, Outcome
from comove.analyses.subject import Subject, Tables
from comove.base.files import read_json
from comove.models.interface import STRUCTURE, VERDICTS, kind_of
from comove.report.pages import Notice, Picture, Section, render
from comove.run.job import Job, made_files

FORMAT_VERSION = 1  # of findings.json
SKIPPED = {
    "by_series": "the figures with a panel for each series",
    "correlations": "each pair's correlation",
    "change": "the tests of change between dates",
    "realised": "the realised and rolling variances",
    "specification": "the tests of the number of factors",
}


def family_of(job: Job) -> Family:
    """The run and its variants, each with those of its files that the job has as inputs."""
    files: dict[str, dict[str, Path]] = defaultdict(dict)
    for name in job.reads:
        variant, own = name.split("/", 2)[1:] if name.startswith("variants/") else ("", name)
        path = job.folder / name
        files[variant] |= made_files(path) if own.startswith(".made/") else {own: path}
        if own in VERDICTS:
            files[variant]["verdict"] = path
    runs = {name: Outcome(own, job.study, job.finder) for name, own in files.items()}
    return Family(job.folder.name, runs.pop(""), runs)


def analyses_of(job: Job) -> dict[str, Analysis]:
    chosen = {name: load(name, job.study) for name in job.params.analyses}
    if STRUCTURE in job.reads and not read_json(job.folder / STRUCTURE)["factors"]:
        return {name: own for name, own in chosen.items() if not own.of_factors}
    return chosen


def tables_of(job: Job) -> Tables:
    return {name: own for each in analyses_of(job).values() for name, own in each.tables.items()}


@contextmanager
def subject_of(job: Job) -> Iterator[Subject[Any]]:
    study, problem = job.study, job.problem
    problem = problem._replace(groups=study.groups or problem.groups)
    with kind_of(study.model).open(problem, list(map(Path, job.input.fit))) as fit:
        yield Subject(fit, study, job.finder)


def report(
    family: Family,
    analyses: dict[str, Analysis],
    stops: dict[str, bool],
    parent: dict[str, Any] | None = None,
) -> tuple[str, dict[str, Any]]:
    """The page, and findings.json.

    `stops` says which variants stop if they fail. A variant's `parent` tells of its study.
    """
    run, chosen = family.own, analyses.values()
    study, verdict = run.study, run.verdict
    headlines = [line for own in chosen if own.headline for line in _findings(run, own)]
    warnings = [line for own in chosen if own.warnings for line in run.apply(own.warnings)]
    verdicts = {name: variant.verdict for name, variant in family.variants.items()}
    failures = [
        f"The variant {name} failed its check, and "
        + ("is left out of the comparisons. " if stops[name] else "is marked where it is shown. ")
        + " ".join(own["message"].splitlines())
        for name, own in verdicts.items()
        if not own["passed"]
    ]
    collinear = bool(verdict.get("collinear"))
    style = "caution" if collinear else "passed"
    cautions = verdict["cautions"] + warnings + run.document("data.json")["warnings"]
    notices = [
        Notice(verdict["message"].splitlines(), style if verdict["passed"] else "failed"),
        Notice(failures, "failed"),
        *filter(None, (run.apply(own.notice) for own in chosen if own.notice)),
        Notice(cautions),
    ]
    answer = headlines + opening(run, len(cautions) + len(failures) + collinear, bool(headlines))
    lead = next((_picture(run, own, own.lead) for own in chosen if own.lead), None)
    sections = [_section(run, name, analysis, lead) for name, analysis in analyses.items()]
    settings = _filled(study.model_dump(mode="json", exclude=study.unused))
    page = render(
        "report",
        title=study.title,
        note=study.note,
        parent=parent,
        passed=verdict["passed"],
        answer=answer,
        lead=lead,
        notices=notices,
        glossary="max_rhat" in verdict,
        variants=[
            {"name": name, "passed": own["passed"], "reported": own["passed"] or not stops[name]}
            for name, own in verdicts.items()
        ],
        sections=[
            own for own in sections if own.findings or own.text or own.pictures or own.printed
        ],
        skipped=[SKIPPED[name] for name in study.analysis.skip if "common" in analyses],
        settings=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
        ),
    )
    return page, {
        "format_version": FORMAT_VERSION,
        "title": study.title,
        "passed": verdict["passed"],
        "opening": answer,
        "figure": lead.path.stem if lead else None,
        "findings": answer + [line for own in sections for line in own.findings],
        "warnings": warnings + failures,
    }


def _picture(run: Outcome, analysis: Analysis, name: str) -> Picture:
    exhibit = analysis.figures[name]
    tables = tuple(source for source in exhibit.sources if source != "run")
    return Picture(run.files[f"figures/{name}.png"], exhibit.caption, tables)


def _findings(run: Outcome, analysis: Analysis) -> list[str]:
    return run.apply(analysis.findings) if analysis.findings else []


def _section(run: Outcome, key: str, analysis: Analysis, lead: Picture | None) -> Section:
    pictures = [_picture(run, analysis, name) for name in analysis.figures]
    printed = [(name, own.caption, run.apply(own)) for name, own in analysis.printed.items()]
    text = run.apply(analysis.text) if analysis.text else []
    findings = [] if analysis.headline else _findings(run, analysis)
    others = [own for own in pictures if own != lead]
    explains_failure = analysis.stage == Stage.CHECKS and not run.verdict["passed"]
    folded = analysis.folded and not explains_failure
    return Section(key, analysis.title, findings, text, others, printed, folded)


def _filled(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that hold nothing."""
    found = {k: _filled(v) if isinstance(v, dict) else v for k, v in settings.items()}
    return {key: value for key, value in found.items() if value not in (None, [], {})}
