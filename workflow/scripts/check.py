from comove.base.errors import ComoveError
from comove.base.files import read_json
from comove.run.job import job, logger

with job(globals()) as rule:
    path = rule.folder / rule.given["verdict"]
    verdict = read_json(path)
    if rule.refused:
        # What an earlier run left here would pass for the results of this one.
        stale = ["report.html", "findings.json", "bundle.zip", *rule.given["stale"]]
        for file in [*map(rule.folder.joinpath, stale), *rule.folder.glob("tables/*_published.*")]:
            file.unlink(missing_ok=True)
        raise ComoveError(
            f"{verdict['message']}\nNothing that was estimated is lost. See {path} and the figures "
            f"in {rule.folder / 'figures'}. To get marked results anyway, set "
            "convergence.on_failure to warn."
        )
    logger.info("%s", "\n".join([verdict["message"], *verdict["cautions"]]))
