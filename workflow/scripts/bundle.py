from pathlib import Path

from comove.run.bundle.make import make_bundle
from comove.run.job import job, logger
from comove.run.project import Project

with job(globals()) as rule:
    results, path = list(map(Path, rule.input.results)), Path(rule.output.bundle)
    make_bundle(Project(rule.config), rule.wildcards.run, results, path)
    logger.info("wrote %s, %.0f MB", path, path.stat().st_size / 1e6)
