from pathlib import Path

from comove.base.files import write_json, write_text
from comove.present.report import render_report
from comove.run.job import job, logger
from comove.run.job_files import finder
from comove.settings.study import Study

with job(globals()) as rule:
    page, findings = render_report(
        Path(rule.output.page).parent,
        Study.model_validate_json(rule.params.study),
        set(rule.params.features),
        finder(rule),
        rule.params.variants,
    )
    write_text(page, rule.output.page)
    write_json(findings, rule.output.findings)
    for warning in findings["warnings"]:
        logger.warning("warning: %s", warning)
    logger.info("open %s", rule.output.page)
