from comove.base.files import link
from comove.run.bundle.make import make_bundle
from comove.run.job import job, logger, made_files
from comove.run.project import Project

with job(globals()) as rule:
    results = []
    for path in map(rule.folder.joinpath, rule.given["reads"]):
        if path.parent.name == ".made":
            for name, made in made_files(path).items():
                results.append(path.parents[1] / name)
                if not results[-1].exists():
                    link(made, results[-1])
        elif path.name != ".checked":
            results.append(path)
    make_bundle(Project(rule.config), rule.wildcards.run, results, rule.output)
    logger.info("wrote %s, %.0f MB", rule.output, rule.output.stat().st_size / 1e6)
