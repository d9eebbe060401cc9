from comove.estimate.ml.model import LikelihoodModel
from comove.estimate.ml.starts import run_start
from comove.estimate.ml.store import write_starts
from comove.jobs.job import job
from comove.jobs.model import model_parts
from comove.progress import progress

with job(globals()) as rule:
    model, settings = LikelihoodModel(*model_parts(rule)), rule.params.optimizer
    numbers = progress(rule.params.starts, len(rule.params.starts), "starts")
    starts = [run_start(model, settings["seed"], n, settings["iterations"]) for n in numbers]
    write_starts(starts, rule.output.starts)
