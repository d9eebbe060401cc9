from comove.base.files import write_json, write_text
from comove.run.job import job, logger
from comove.run.reporting import analyses_of, family_of, report

with job(globals()) as rule:
    family, analyses = family_of(rule), analyses_of(rule)
    page, findings = report(family, analyses, rule.params.variants, rule.params.parent)
    write_text(page, rule.output)
    write_json(findings, rule.folder / "findings.json")
    for warning in findings["warnings"]:
        logger.warning("warning: %s", warning)
    logger.info("open %s", rule.output)
