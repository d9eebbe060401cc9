import pandas as pd

from comove.base.tables import read_table, write_table
from comove.derive.calibration import coverage_table, histogram_table
from comove.present.checks import calibration_figure
from comove.report.style import Canvas
from comove.run.job import job
from comove.settings.figures import FigureSettings

with job(globals()) as rule:
    ranks = pd.concat(map(read_table, rule.input.ranks), ignore_index=True)
    histogram, canvas = histogram_table(ranks), Canvas(FigureSettings(**rule.params.figures))
    write_table(coverage_table(ranks), rule.output.coverage)
    write_table(histogram, rule.output.histogram)
    canvas.save(calibration_figure(canvas, histogram), [rule.output.png, rule.output.pdf])
