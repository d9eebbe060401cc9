from pathlib import Path

from comove.base.files import read_json, write_text
from comove.base.tables import read_table
from comove.present.catalogue import ANALYSES
from comove.present.exhibit import resolve
from comove.report.grid import as_latex, labelled
from comove.run.job import job
from comove.settings.figures import FigureSettings

with job(globals()) as rule:
    analysis, folder = ANALYSES[rule.params.analysis], Path(rule.output[0]).parent.parent
    labels, settings = rule.params.labels, rule.params.figures
    if settings["series"]:
        settings = settings | {"series": [labels.get(name, name) for name in settings["series"]]}
    tables = {Path(path).stem: labelled(read_table(path), labels) for path in rule.input.tables}
    unit = read_json(rule.input.record)["unit"]
    failed = bool(rule.input.verdict) and not read_json(rule.input.verdict)["passed"]
    for name, (function, used, caption) in analysis.printed.items():
        grid = resolve("present", function)(*map(tables.get, used))
        write_text(as_latex(grid, caption, failed), folder / "tables" / f"{name}.tex")
    for name, (function, used, _) in analysis.figures.items():
        from comove.report.style import Canvas  # here, as matplotlib is slow to import

        canvas = Canvas(FigureSettings(**settings), failed, unit, rule.params.robust)
        figure = resolve("present", function)(canvas, *map(tables.get, used))
        canvas.save(figure, [folder / "figures" / f"{name}.{end}" for end in ("png", "pdf")])
