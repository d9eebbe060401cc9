from comove.files import read_json, read_table
from comove.present import checks, estimates
from comove.present.catalogue import FIGURES
from comove.present.style import Canvas
from comove.settings.figures import FigureSettings
from job import job

with job(globals()) as rule:
    module, name = FIGURES[rule.wildcards.figure].function.split(".")
    draw = getattr({"checks": checks, "estimates": estimates}[module], name)
    failed = not read_json(rule.input.verdict)["passed"]
    canvas = Canvas(FigureSettings(**rule.params.figures), failed)
    canvas.save(draw(read_table(rule.input.table), canvas), [rule.output.png, rule.output.pdf])
