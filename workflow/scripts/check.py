from comove.base.errors import ComoveError
from comove.base.files import read_json, write_text
from comove.run.job import job, logger
from comove.run.superseded import set_aside

with job(globals()) as rule:
    path = rule.folder / rule.given["verdict"]
    verdict = read_json(path)
    if rule.refused:
        # What an earlier run left here would pass for the results of this one.
        stale = ["report.html", "findings.json", *rule.given["stale"]]
        for file in [*map(rule.folder.joinpath, stale), *rule.folder.glob("tables/*_published.*")]:
            file.unlink(missing_ok=True)
        set_aside(rule.folder, ["bundle.zip"])
        see = f"{path} and the figures in {rule.folder / 'figures'}"
        if "analyses" in rule.given:
            from comove.run.reporting import analyses_of, family_of, report  # slow to import

            family, see = family_of(rule), str(rule.folder / "report.html")
            write_text(report(family, analyses_of(rule, family.own.study), {})[0], see)
        raise ComoveError(
            f"{verdict['message']}\nNothing that was estimated is lost. See {see}. To get marked "
            "results anyway, set convergence.on_failure to warn. The settings are in "
            f"{rule.given['file']}."
        )
    logger.info("%s", "\n".join([verdict["message"], *verdict["cautions"]]))
