from importlib import import_module

from comove.files import read_json, read_table
from comove.present.style import Canvas
from comove.settings.figures import FigureSettings
from job import job

with job(globals()) as rule:
    module, name = rule.params.function.split(".")
    draw = getattr(import_module(f"comove.present.{module}"), name)
    failed = not read_json(rule.input.verdict)["passed"]
    canvas = Canvas(FigureSettings(**rule.params.figures), failed)
    figure = draw(canvas, *map(read_table, rule.input.tables))
    canvas.save(figure, [rule.output.png, rule.output.pdf])
