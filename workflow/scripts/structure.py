from comove.base.files import write_json
from comove.models.bayes.structure import find_structure
from comove.run.job import job, logger

with job(globals()) as rule:
    write_json(found := find_structure(rule.problem), rule.output)
    sizes = (f"{name} ({len(members)} series)" for name, members in found["factors"].items())
    logger.info("factors: %s", ", ".join(sizes) or "none")
