import shutil
from pathlib import Path

from comove.base.files import link, read_json, replacing, write_json
from comove.models.mcmc.rounds import FORMAT_VERSION, final_verdict
from comove.run.job import job

with job(globals()) as rule:
    verdicts = list(map(read_json, rule.input.verdicts))
    verdict = final_verdict(verdicts, rule.params.sampler["draws"] == "auto")
    chains = {f"chains/{Path(path).name}": path for path in rule.input.chains}
    rule.record(*chains)
    for name, path in chains.items():
        link(path, rule.folder / name)
    for table in map(Path, rule.input.tables):
        with replacing(rule.folder / "tables" / table.name) as copy:
            shutil.copyfile(table, copy)
    rounds = {"format_version": FORMAT_VERSION, "rounds": verdict["rounds"]}
    write_json(rounds, rule.folder / "rounds.json")
    write_json(verdict, rule.folder / "convergence.json")
    # Snakemake gives an output a new date. Under a second name, the draws would seem unchecked.
    Path(rule.input.posterior).replace(rule.output)
