import pandas as pd

from comove.analyses.calibration import calibration_figure, coverage_table, histogram_table
from comove.base.tables import read_table, write_table
from comove.report.style import Canvas
from comove.run.job import job
from comove.settings.analysis import FigureSettings

with job(globals()) as rule:
    ranks, folder = pd.concat(map(read_table, rule.input), ignore_index=True), rule.output.parent
    histogram = histogram_table(ranks)
    write_table(coverage_table(ranks), folder / "coverage.csv")
    write_table(histogram, folder / "ranks.csv")
    canvas = Canvas(FigureSettings(**rule.params.figures))
    calibration_figure(canvas, histogram).save(folder, "ranks")
