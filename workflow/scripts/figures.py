from comove.base.files import write_text
from comove.base.periods import frequency_of
from comove.base.tables import read_panel
from comove.report.grid import as_latex
from comove.report.style import Canvas
from comove.run.job import job
from comove.run.reporting import analyses_of, family_of

with job(globals()) as rule, rule.making() as folder:
    run = family_of(rule).own
    study, settings = run.study, run.study.figures
    if settings.series:
        shown = list(map(run.names.series, settings.series))
        settings = settings.model_copy(update={"series": shown})
    failed = "verdict" in run.files and not run.verdict["passed"]
    ordinary = study.model.errors != "normal" or study.model.extraordinary != "none"
    record = run.document("data.json")
    fastest = frequency_of(read_panel(run.files["panel.csv"]).index) if "ties" in record else ""
    canvas = Canvas(settings, failed, record["unit"], ordinary, fastest)
    for analysis in analyses_of(rule).values():
        for name, exhibit in analysis.printed.items():
            latex = as_latex(run.apply(exhibit), exhibit.caption, failed)
            write_text(latex, folder / "tables" / f"{name}.tex")
        for name, exhibit in analysis.figures.items():
            figure = run.apply(exhibit, canvas)
            figure.save(folder / "figures", name)
