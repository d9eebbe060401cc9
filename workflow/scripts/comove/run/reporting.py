"""Running a study's analyses on a job's files: the comparisons, the figures and the page."""

from pathlib import Path
from typing import Any

import yaml

from comove.analyses.analysis import Analysis, load
from comove.analyses.opening import opening
from comove.analyses.outcome import Family, Outcome
from comove.base.files import read_json
from comove.models.interface import STRUCTURE
from comove.report.pages import Notice, Picture, Section, render
from comove.run.inputs import finder_of
from comove.run.job import Job, made_files
from comove.settings.study import Study

FORMAT_VERSION = 1  # of findings.json


def family_of(job: Job) -> Family:
    """The run and its variants, each with those of its files that the job has as inputs."""
    study, finder = Study.model_validate(job.given["study"]), finder_of(job)

    def outcome(prefix: str, verdict: str | None) -> Outcome:
        files: dict[str, Path] = {}
        for name in job.given["reads"]:
            own = name.removeprefix(prefix)
            if name.startswith(prefix) and not own.startswith("variants/"):
                path = job.folder / name
                files |= made_files(path) if own.startswith(".made/") else {own: path}
        if verdict in files:
            files["verdict"] = files[verdict]
        return Outcome(files, study, finder)

    verdicts = job.given.get("variants", {}).items()
    variants = {name: outcome(f"variants/{name}/", verdict) for name, verdict in verdicts}
    return Family(job.folder.name, outcome("", job.given.get("verdict")), variants)


def analyses_of(job: Job, study: Study) -> dict[str, Analysis]:
    chosen = {name: load(name, study) for name in job.given["analyses"]}
    if STRUCTURE in job.given["reads"] and not read_json(job.folder / STRUCTURE)["factors"]:
        return {name: own for name, own in chosen.items() if not own.of_factors}
    return chosen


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
    headlines, findings = list[str](), list[str]()
    for analysis in chosen:
        lines = headlines if analysis.headline else findings
        lines += run.apply(analysis.findings) if analysis.findings else []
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
        findings=findings,
        variants=[
            {"name": name, "passed": own["passed"], "reported": own["passed"] or not stops[name]}
            for name, own in verdicts.items()
        ],
        sections=[own for own in sections if own.text or own.pictures or own.printed],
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
        "findings": answer + findings,
        "warnings": warnings + failures,
    }


def _picture(run: Outcome, analysis: Analysis, name: str) -> Picture:
    exhibit = analysis.figures[name]
    tables = tuple(source for source in exhibit.sources if source != "run")
    return Picture(run.files[f"figures/{name}.png"], exhibit.caption, tables)


def _section(run: Outcome, key: str, analysis: Analysis, lead: Picture | None) -> Section:
    pictures = [_picture(run, analysis, name) for name in analysis.figures]
    printed = [(name, own.caption, run.apply(own)) for name, own in analysis.printed.items()]
    text = run.apply(analysis.text) if analysis.text else []
    return Section(key, analysis.title, text, [own for own in pictures if own != lead], printed)


def _filled(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that hold nothing."""
    found = {k: _filled(v) if isinstance(v, dict) else v for k, v in settings.items()}
    return {key: value for key, value in found.items() if value not in (None, [], {})}
