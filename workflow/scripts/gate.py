from comove.base.errors import ComoveError
from comove.base.files import read_json, write_text
from comove.run.job import job, logger
from comove.run.stale import set_aside

with job(globals()) as rule:
    verdict = read_json(rule.input.verdict)
    if rule.refused:
        set_aside(rule.folder, ["bundle.zip"])
        see = f"{rule.input.verdict} and the figures in {rule.folder / 'figures'}"
        if rule.params.analyses:
            from comove.run.reporting import analyses_of, family_of, report  # slow to import

            rule.record("report.html")
            see = str(rule.folder / "report.html")
            write_text(report(family_of(rule), analyses_of(rule), {})[0], see)
        raise ComoveError(
            f"{verdict['message']}\nNothing that was estimated is lost. See {see}. To get marked "
            "results anyway, set convergence.on_failure to warn. The settings are in "
            f"{rule.study_file}."
        )
    logger.info("%s", "\n".join([verdict["message"], *verdict["cautions"]]))
