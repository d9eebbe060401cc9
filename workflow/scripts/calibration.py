import pandas as pd

from comove.analyses.calibration import calibration_figure, coverage_table, histogram_table
from comove.base.tables import read_table, write_table
from comove.report.style import Canvas
from comove.run.job import job
from comove.settings.figures import FigureSettings

with job(globals()) as rule:
    batches = (read_table(rule.folder / name) for name in rule.given["reads"])
    ranks, folder = pd.concat(batches, ignore_index=True), rule.folder / "calibration"
    histogram = histogram_table(ranks)
    write_table(coverage_table(ranks), folder / "coverage.csv")
    write_table(histogram, folder / "ranks.csv")
    canvas = Canvas(FigureSettings(**rule.given["study"]["figures"]))
    canvas.save(calibration_figure(canvas, histogram), [folder / "ranks.png", folder / "ranks.pdf"])
