from pathlib import Path

from comove.files import read_json, read_panel, read_table
from comove.present.report import render_report
from job import job, logger

with job(globals()) as rule:
    page = render_report(
        rule.params.settings,
        rule.params.source,
        read_panel(rule.input.panel),
        read_table(rule.input.changes),
        read_json(rule.input.verdict),
        read_json(rule.input.modes) if rule.input.modes else None,
        {path.stem: path for path in map(Path, rule.input.figures)},
        {Path(path).stem: read_table(path) for path in rule.input.tables},
        rule.params.variants,
    )
    Path(rule.output.page).write_text(page, encoding="utf-8")
    logger.info("open %s", rule.output.page)
