"""The LaTeX tables of a default run, through LaTeX itself."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from comove.analyses import NAMES
from comove.analyses.analysis import Stage, load
from comove.analyses.outcome import Outcome
from comove.analyses.subject import tabulate
from comove.base.tables import write_panel
from comove.models.bayes.model import Model
from comove.models.bayes.simulate import draw_prior
from comove.models.interface import kind_of
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import DrawsFile
from comove.report.grid import as_latex
from simulated import clear_panel, subject_of

LABELS = [r"\input{x} 5%", "[a] $b^c_d$ & #1", "*~{e} <f> |g|", 'h--i "j"', "Côte"]
PAPER = r"""
\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=1in]{geometry}
\usepackage{booktabs,longtable}
\tracinglostchars=3
\begin{document}
%s
\end{document}
"""


def default_tables(folder):
    """Monthly, for the widest headings. Prior draws stand in for a posterior."""
    panel = clear_panel(periods=36, series=5)
    panel.index = [f"{2008 + month // 12}-{month % 12 + 1:02}" for month in range(36)]
    sections = {"defaults": 2, "model": {"factors": {"world": "all"}}}
    sections |= {"labels": dict(zip(panel, LABELS, strict=True)), "forecast": {"horizon": 12}}
    study = subject_of(None, **sections).study
    model = Model.build(panel, study.model, {})
    prior = model.reported(draw_prior(model, np.random.default_rng(0), 20))
    draws = {name: prior[name].reshape(2, 10, *prior[name].shape[1:]) for name in model.dimensions}
    fit = Posterior(DrawsFile(model, draws, {"sampler": {"seed": 1}}, None))
    offers = kind_of(study.model).offers(study)
    analyses = [load(name, study) for name in NAMES if name not in ("aggregate", "cycle")]
    analyses = [own for own in analyses if own.stage == Stage.ESTIMATES and own.needs <= offers]
    wanted = {name: table for own in analyses for name, table in own.tables.items()}
    write_panel(panel, folder / "panel.csv")
    tables = tabulate(subject_of(fit, **sections), wanted)
    files = {"panel.csv": folder / "panel.csv"} | {f"tables/{name}.csv": None for name in tables}
    run = Outcome(files, study, None, tables)
    exhibits = [exhibit for own in analyses for exhibit in own.printed.values()]
    return [as_latex(run.apply(exhibit), exhibit.caption, failed=True) for exhibit in exhibits]


def test_they_compile_fit_the_page_and_print_names_as_they_are(tmp_path):
    if not shutil.which("latex"):
        reason = "needs latex on PATH, which .ci/run installs"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    tables = default_tables(tmp_path)
    assert len(tables) >= 12
    (tmp_path / "paper.tex").write_text(PAPER % "".join(tables), "utf-8")
    command = ["latex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout
    listing = subprocess.check_output(["dvitype", "paper.dvi"], cwd=tmp_path).decode("latin-1")
    codes = re.findall(r"^\d+: (?:setchar|set1 )(\d+)", listing, re.MULTILINE)
    printed = "".join(chr(int(code)) for code in codes)  # for these letters, T1 is Latin-1
    for words in *LABELS, "2008-01 to 2008-12":
        assert words.replace(" ", "") in printed
