"""The tutorial's commands, as it gives them, and its report in a browser. One run serves all."""

import json
import os
import re
import shlex
import subprocess
import sys
import zipfile

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import WebDriverWait

import comove
from browser import chromium, open_page
from comove.analyses.analysis import load
from comove.analyses.methods import paragraph
from comove.analyses.outcome import Family, Outcome
from comove.home import LIBRARY
from comove.report.pages import without_data
from comove.run.project import Project
from comove.run.reporting import report
from comove.settings.study import Study
from simulated import ROOT

TUTORIAL = (ROOT / "docs/tutorial.md").read_text("utf-8")
MARKUP = {
    "USA": "</script><script>document.title='run'</script>",
    "JPN": "<img src=x onerror=\"document.title='run'\"> & Japón",
    "CAN": "<!-- end of data --> {{ 7 * 7 }} $x$",
}


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The results, and what each block of commands printed."""
    folder, outputs = tmp_path_factory.mktemp("first run"), []
    program = f'comove() {{ {shlex.quote(sys.executable)} -m comove "$@"; }}'
    for block in re.findall(r"```sh\n(.*?)```", TUTORIAL, re.S):
        done = subprocess.run(
            ["bash", "-ec", f"{program}\n{block}"],
            cwd=folder / "tutorial" if outputs else folder,
            env=os.environ | {"PYTHONPATH": str(LIBRARY.parent)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout
        outputs.append(done.stdout)
    return comove.open_results(folder / "tutorial/results/g7"), outputs


@pytest.fixture(scope="module")
def results(tutorial):
    return tutorial[0]


def outcome(results, **changes):
    """The run's files, as if its study had these sections."""
    project = Project({"studies": [str(results.folder / "g7.yaml")]})
    study = Study.model_validate(project["g7"].model_dump() | changes)
    files = {p.relative_to(results.folder).as_posix(): p for p in results.folder.rglob("*.*")}
    if study.model.factors != "auto":
        del files["structure.json"]
    return Outcome(files | {"verdict": files["convergence.json"]}, study, project.finder("g7"))


def test_the_command_prints_few_plain_lines_and_the_answer_that_the_docs_quote(tutorial):
    first = tutorial[1][0]
    assert len(first.splitlines()) < 60
    assert not re.search(r"\x1b|Job stats|Traceback|localrule", first)
    assert re.search(r"g7: sampling, round 1, [\d,]+ of 88,000 sweeps", first)
    assert re.search(r"worst R-hat 1\.0\d\d", first)
    assert first.endswith("Report: results/g7/report.html\n")
    assert first.count("\n- ") == 8
    shares = r"account for (\d+)% \(90% band (\d+)% to (\d+)%.*?was (\d+)% from .*? and (\d+)% from"

    def figures(text):
        return list(map(int, re.search(shares, " ".join(text.replace(">", "").split())).groups()))

    for text in TUTORIAL, (ROOT / "README.md").read_text("utf-8"):
        assert figures(text) == pytest.approx(figures(first), abs=3)


def test_the_edited_study_is_kept_sampled_once_and_bundled(tutorial):
    results, (_, second, third) = tutorial
    assert "sampling" not in second
    assert "United States" in second
    assert second.endswith("Bundle: results/g7/bundle.zip\n")
    assert "match the manifest" in third
    study = (results.folder / "g7.yaml").read_text()
    assert study.endswith("ITA: Italy\n")
    for name in re.findall(r"`results/g7/([^`]+)`", TUTORIAL):
        assert (results.folder / name).is_file()
    assert (
        "results/g7/figures/ranking.pdf"
        in zipfile.ZipFile(results.folder / "bundle.zip").namelist()
    )


def test_the_page_answers_before_it_checks(results):
    page = results.report.read_text("utf-8")
    head = page[page.index("<body>") : page.index('<h2 id="checks">')]
    assert head.count("<img") == 1
    assert "R-hat" not in re.sub("base64,[^>]*", "", head)
    assert "have in common account for" in head


def test_a_notebook_shows_the_opening_and_the_main_figure(results, tmp_path):
    shown = results._repr_html_()
    assert (shown.count("<li>"), shown.count("<img")) == (8, 1)
    assert comove.open_results(ROOT / "tests/stored/bundle-1.zip")._repr_html_().count("<img") == 1
    (tmp_path / "convergence.json").write_text(json.dumps({"passed": False, "message": "<b>"}))
    shown = comove.open_results(tmp_path)._repr_html_()
    assert "NOT CONVERGED" in shown
    assert "<li>&lt;b&gt;</li>" in shown


def test_the_methods_follow_the_settings_and_the_bibtex_follows_them(results):
    blocks = [
        "Stock and Watson",
        "own random walk",
        "extraordinary periods",
        "0.25 times",
        "prior scale",
    ]
    text, chain = paragraph(outcome(results)), results.verdict["sampler"]
    assert all(words in text for words in blocks)
    assert "7 annual series, from 1951 to 2017" in text
    assert f"4 Markov chains of {chain['warmup'] + chain['draws']:,} iterations" in text
    keys = re.findall(r"^@\w+\{(\w+),$|>@\w+\{(\w+),$", results.report.read_text("utf-8"), re.M)
    assert set(map("".join, keys)) == {"delnegro2008", "stock2016", "vehtari2021", "comove"}

    model = {
        "factors": {"world": "all", "area": "euro_area"},
        "loadings": "constant",
        "lags": {"factor": 2, "idiosyncratic": 0},
        "priors": {"error_variance": {"df": 9}},
    }
    text = paragraph(
        outcome(results, defaults=1, model=model, groups={"euro_area": ["DEU", "FRA"]})
    )
    assert not any(words in text for words in blocks)
    for words in "(Euro Area)", "AR(2) process", "serially uncorrelated", "loadings are constant":
        assert words in text
    assert "except for our own on the idiosyncratic variances" in text


@pytest.fixture(scope="module")
def page(results, tmp_path_factory):
    """The report again, with markup for its title and its names."""
    run = outcome(results, labels=MARKUP, title=MARKUP["USA"])
    analyses = {
        name: load(name, run.study) for name in ("comovement", "overview", "overview.EXPLORER")
    }
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(report(Family("g7", run, {}), analyses, {})[0], "utf-8")
    return path


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def shown(browser, selector):
    return browser.find_element("css selector", selector).text


def search(browser, words):
    WebDriverWait(browser, 20).until(lambda _: shown(browser, "#chosen"))
    box = browser.find_element("id", "search")
    box.clear()
    box.send_keys(words)


def test_a_reader_finds_a_series_and_reads_its_values(browser, page, results):
    open_page(browser, page)
    search(browser, "japon")
    assert shown(browser, "#chosen") == f"{MARKUP['JPN']} (JPN)"
    chart = browser.find_element("css selector", "#paths svg")
    ActionChains(browser).move_to_element(chart).perform()
    year, *values = re.findall(r"[-\d.]+", shown(browser, "#paths .readout").replace("−", "-"))
    assert 1975 < int(year) < 1990
    row = f"series == 'JPN' and period == '{year}'"
    fitted, trend = (results.table(name).query(row).iloc[0] for name in ("fitted", "trend"))
    expected = [results.panel["JPN"][year], fitted["fit"], trend["median"]]
    assert list(map(float, values)) == pytest.approx(expected, abs=0.006)
    shares = results.table("variance").query(f"{row} and measure == 'share'")
    own = shares.set_index("component").loc["idiosyncratic"]
    values = re.findall(r"(\d+)%", shown(browser, "#shares .readout"))
    expected = 100 * (1 - own[["median", "upper", "lower"]])
    assert list(map(int, values)) == pytest.approx(list(expected), abs=0.6)
    chart.send_keys(Keys.ARROW_RIGHT)
    assert shown(browser, "#shares .readout").startswith(str(int(year) + 1))
    search(browser, "no such")
    assert "No series" in shown(browser, "#matches")


def test_names_stay_text_and_nothing_is_fetched(browser, page):
    open_page(browser, page)
    for key, name in MARKUP.items():
        search(browser, key)
        assert shown(browser, "#matches button") == name
    assert browser.title == MARKUP["USA"]
    assert len(browser.find_elements("tag name", "script")) == 2
    assert not browser.find_elements("css selector", "img:not([src^='data:'])")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_it_can_be_read_on_a_phone_in_print_and_without_scripts(browser, page, results):
    open_page(browser, results.report, width=360, phone=True)
    search(browser, "italy")
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360

    open_page(browser, results.report, width=700, media="print")
    assert not browser.find_element("id", "search").is_displayed()
    clipped = "return [...document.querySelectorAll('*')].filter(e => e.scrollWidth > 700).length"
    assert browser.execute_script(clipped) == 0

    open_page(browser, page, scripts=False)
    assert not browser.find_element("id", "search").is_displayed()
    assert "With scripts on" in shown(browser, "#unscripted")
    assert all(name in shown(browser, "table") for name in MARKUP.values())


def test_a_copy_without_the_data_has_no_trace_of_the_explorer(page):
    stripped = without_data(page.read_text("utf-8"))
    assert "<script" not in stripped
    assert 'id="settings"' in stripped
