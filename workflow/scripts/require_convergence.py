import json
from pathlib import Path

from comove.base.errors import ComoveError
from comove.run.job import job, logger

with job(globals()) as rule:
    path = Path(rule.input.verdict)
    verdict = json.loads(path.read_text(encoding="utf-8"))
    if not verdict["passed"] and rule.params.convergence["on_failure"] == "stop":
        # What an earlier run left here would pass for the results of this one.
        for estimate in rule.params.estimates:
            Path(estimate).unlink(missing_ok=True)
        for comparison in path.parent.glob("tables/*_published.*"):
            comparison.unlink()
        raise ComoveError(
            f"{verdict['message']}\nNothing that was estimated is lost. See {path} and the figures "
            f"in {path.parent / 'figures'}. To get marked results anyway, set "
            "convergence.on_failure to warn."
        )
    logger.info("%s", "\n".join([verdict["message"], *verdict["cautions"]]))
