from comove.base.progress import progress
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.starts import run_start
from comove.models.ml.store import write_starts
from comove.run.job import job
from comove.run.job_model import model_parts

with job(globals()) as rule:
    model, settings = LikelihoodModel(*model_parts(rule)), rule.params.optimizer
    numbers = progress(rule.params.starts, len(rule.params.starts), "starts")
    starts = [run_start(model, settings["seed"], n, settings["iterations"]) for n in numbers]
    write_starts(starts, rule.output.starts)
