from pathlib import Path

from comove.base.errors import ComoveError
from comove.base.files import link
from comove.run.bundle.make import make_bundle
from comove.run.job import AGAIN, job, logger, made_files
from comove.run.project import Project

with job(globals()) as rule:
    project, name = Project(rule.settings), rule.wildcards.run
    if project.as_given(name) != rule.params.studies:
        raise ComoveError(
            f"{project.files[name]}, or its table of series or its vintages, has changed during "
            f"the run. {AGAIN}"
        )
    results = []
    for path in map(Path, rule.input):
        if path.parent.name == ".made":
            for file, made in made_files(path).items():
                results.append(path.parents[1] / file)
                if not results[-1].exists():
                    link(made, results[-1])
        elif path.name != ".checked":
            results.append(path)
    make_bundle(project, name, results, rule.output)
    logger.info("wrote %s, %.0f MB", rule.output, rule.output.stat().st_size / 1e6)
