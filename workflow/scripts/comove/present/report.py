"""report.html, one self-contained page for a study, and the index of studies."""

import base64
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from comove import __version__
from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.data.read.sources import Finder
from comove.present import findings, layouts
from comove.present.catalogue import suited
from comove.present.exhibit import Exhibit, resolve
from comove.report.grid import labelled
from comove.settings.study import READING_SECTIONS, Study

FORMAT_VERSION = 1  # of findings.json
TEMPLATES = Path(__file__).with_name("templates")
VERDICTS = {
    "bayes": "convergence.json",
    "drifting-regression": "convergence.json",
    "ml": "fit.json",
}


def _render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(TEMPLATES)
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(version=__version__, **values)


def _filled(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that hold nothing."""
    found = {k: _filled(v) if isinstance(v, dict) else v for k, v in settings.items()}
    return {key: value for key, value in found.items() if value not in (None, [], {})}


def render_report(
    folder: Path, study: Study, features: set[str], finder: Finder, variants: list[str]
) -> tuple[str, dict[str, Any]]:
    """The page for the results in a folder, and what the index says of it."""

    @cache
    def table(name: str) -> pd.DataFrame:
        return labelled(read_table(folder / "tables" / f"{name}.csv"), study.labels)

    def apply(exhibit: Exhibit) -> Any:
        return resolve("present", exhibit.function)(*map(table, exhibit.tables))

    def image(name: str) -> str:
        return base64.b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode()

    analyses, verdict = suited(features), read_json(folder / VERDICTS[study.model.kind])
    found = [line for a in analyses.values() if a.findings for line in apply(a.findings)]
    warnings = [line for a in analyses.values() if a.warnings for line in apply(a.warnings)]
    published = {
        name: (paper, findings.published(table(name)), layouts.published(table(name)))
        for key, paper in study.published.items()
        if any(key in (*a.tables, *a.printed) for a in analyses.values())
        and (name := f"{key}_published")
    }
    found += [f"Beside {paper.title}: {text}" for paper, text, _ in published.values()]
    record = read_json(folder / "data.json")
    others = [finder.describe(part) for key in READING_SECTIONS[1:] for part in study.parts(key)]
    settings = _filled(study.model_dump(mode="json", exclude=study.unused))
    page = _render(
        "report.html.jinja",
        study=study,
        verdict=verdict,
        modes=read_json(folder / "modes.json") if "modes" in analyses else None,
        findings=found,
        warnings=warnings,
        analyses=analyses,
        features=features,
        published=published,
        variants=variants,
        panel=read_panel(folder / "panel.csv"),
        record=record,
        files={file["sha256"]: file for file in record["files"] + others}.values(),
        changes=layouts.plain(
            table("changes").map(lambda x: f"{x:.6g}" if type(x) is float else x)
        ),
        settings=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
        ),
        apply=apply,
        image=image,
    )
    summary = {
        "title": study.title,
        "passed": verdict["passed"],
        "findings": found,
        "warnings": warnings,
    }
    return page, {"format_version": FORMAT_VERSION} | summary


def render_index(results: Path) -> str:
    """Links to every report in the folder, whichever run made it."""

    def reports(parent: Path) -> dict[str, Any]:
        found = sorted(path.parent for path in parent.glob("*/findings.json"))
        return {
            f.name: read_json(f / "findings.json") for f in found if (f / "report.html").exists()
        }

    studies = reports(results)
    variants = {name: reports(results / name / "variants") for name in studies}
    return _render("index.html.jinja", studies=studies, variants=variants)
