import re
import subprocess
import sys

import pytest

from comove.base.errors import ComoveError
from comove.run.project import Project
from comove.run.runs import Run
from comove.settings.model import ModelSettings
from comove.settings.study import Study
from simulated import ROOT

DATA = "data: {file: gdp.csv}\n"
PLAIN = DATA + "defaults: 1\n"


@pytest.fixture
def load(tmp_path):
    rows = [f"{1950 + t},{t * t + 9},{t**3 + 7},{t + 4},{t % 3 + 1}" for t in range(12)]
    (tmp_path / "gdp.csv").write_text("\n".join(["year,USA,DEU,NO,0010", *rows]))

    def load(text, **config):
        (tmp_path / "mine.yaml").write_text(text)
        return Project({"studies": str(tmp_path / "mine.yaml"), **config})

    return load


def test_only_the_data_are_required(load):
    study = load(DATA)["mine"]
    assert (study.title, study.model.factors) == ("mine", "auto")
    assert (study.model.loadings, study.model.priors.preset) == ("drifting", "standard")


def test_names_stay_text(load):
    assert load(DATA + "groups: {on: [NO, 0010]}")["mine"].groups == {"on": ["NO", "0010"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DATA + "samplr: {}", "unknown key 'samplr'. Did you mean 'sampler'?"),
        (DATA + "model: {lags: {factors: 1}}", "model.lags: unknown key 'factors'. Did you mean"),
        (
            DATA + "model: {loadings: drift}",
            "model.loadings: 'drift' is not a choice. Did you mean",
        ),
        (DATA + "model: {priors: del-negro}", "Did you mean 'del-negro-otrok'?"),
        (DATA + "model: {lags: {factor: -1}}", "model.lags.factor: Input should be greater"),
        (DATA + "model: {priors: {loadings: {variance: nan}}}", "should be a finite number"),
        ("data: {file: gdp.csv, series: [USA, DUE]}", "no series 'DUE'. Did you mean 'DEU'?"),
        ("data: {source: oecd-qna-2021, series: [A, B]}\ngroups: {g: [a]}", "Did you mean 'A'?"),
        (DATA + "groups: {g: [usa]}", "groups.g: there is no series 'usa'. Did you mean 'USA'?"),
        (DATA + "figures: {series: [US]}", "figures.series: there is no series 'US'"),
        ("data: {file: gdp.csv, outliers: [{series: DE, period: 1955}]}", "Did you mean 'DEU'?"),
        (DATA + "model: {factors: {world: al}}", "no group 'al'. Did you mean 'all'?"),
        (DATA + "model: {factors: {a: all, b: all}}", "the two factors cannot be told apart"),
        (DATA + "model: {factors: {a: all, b: g}}\ngroups: {g: [NO]}", "fewer than two series"),
        (DATA + "model: {factors: {a: g}}\ngroups: {g: [NO, USA]}", "DEU loads on no factor"),
        (DATA + "model: {factors: {total: all}}", "Give that factor another name"),
        (DATA + "model: {kind: ml, loadings: drifting}", "loadings is always constant"),
        (DATA + "model: {kind: ml, lags: {factor: 2}}", "with kind: ml, lags is always"),
        (
            DATA + "model: {clusters: [[a, b]]}",
            "clusters is for kind: bayes, with factors that you",
        ),
        (DATA + "model: {factors: 1, clusters: [[a, b], [b, c]]}", "clusters has a series twice"),
        (DATA + "model: {var: full}", "with kind: bayes, var is always diagonal"),
        (DATA + "model: {factors: 4}", "4 factors need more than 4 series"),
        (DATA + "model: {factors: 0}", "model.factors: Input should be greater than 0"),
        (DATA + "figures: {shading: {a: [[1950, soon]]}}", "'soon' is not a period"),
        (DATA + "published: {variance: {file: paper.csv}}", "there is no file"),
        (DATA + "published: {varianse: {file: gdp.csv}}", "Did you mean 'variance'?"),
        (DATA + "analysis: {dates: [1951, 1990]}", "analysis.dates: 1990 is not among"),
        (DATA + "analysis: {periods: [[1970, 1980]]}", "holds fewer than 3 of the panel's"),
        (DATA + "analysis: {ratios: [[a, b]]}", "'a' is not in periods"),
        (DATA + "analysis: {groups: [g7]}", "there is no group 'g7'"),
        (DATA + "analysis: {overlay: [loose]}", "there is no variant 'loose'"),
        (PLAIN + "signs: {world: US}", "signs.world: there is no series 'US'"),
        (DATA + "reference: {source: us-gdp, window: [1900, 1920]}", "reference.window: 1900"),
        (DATA + "pairs: {file: gdp.csv}", "pairs applies to kind: drifting-regression"),
        (DATA + "labels: {USA: DEU}", "DEU is another series' name"),
        (
            DATA + "model: {lags: {factor: 4}}",
            "from 1951 to 1961, and model.lags needs 12",
        ),
        ("data: {file: gdp.csv, outliers: [{series: DEU, period: 1990}]}", "1990 is not among"),
        ("data: {file: gdp.csv, aggregate: mean}", "aggregate needs a frequency"),
        ("data: {file: gdp.csv, per_series: {US: hp}}", "per_series: there is no series 'US'"),
        ("data: {file: [gdp.csv, {fil: a.csv}]}", "data.file.1: unknown key 'fil'"),
        (DATA + "sampler: {draws: 50}", "keeps 2 draws a chain"),
        (DATA + "sampler: {start: scout-25}", "no scout-25 among 24"),
        (DATA + "sampler: {}\nsampler: {}", "line 3: 'sampler' is set twice"),
        (DATA + "groups: [", "line 2"),
        (DATA + "variants: {a: {modle: {}}}", "variant a: unknown key 'modle'"),
        (DATA + "variants: {../a: {}}", "it names a folder"),
        ("data: {source: pwt-9-gdp}", "Did you mean 'pwt-9.1-gdp'?"),
        ("data: {file: other.csv}", "other.csv: No such file"),
        ("data: {}", "give either source"),
        ("title: x", "data: this is required"),
        ("", "expected settings"),
    ],
)
def test_a_fault_is_named_with_its_file(load, text, message, tmp_path, monkeypatch):
    monkeypatch.setenv("COMOVE_CACHE", str(tmp_path))
    with pytest.raises(ComoveError, match=f"mine.yaml.*{re.escape(message)}"):
        load(text)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"studies": "great-moderatoin"}, "Did you mean 'great-moderation'?"),
        ({"result": "out"}, "Did you mean 'results'?"),
        ({"mirror": "no/such/folder"}, "there is no folder"),
    ],
)
def test_a_fault_in_the_config_is_named(load, config, message):
    with pytest.raises(ComoveError, match=re.escape(message)):
        load(DATA, **config)


def test_a_variant_changes_only_what_it_names(load):
    project = load(
        DATA
        + """
groups: {g: [USA, DEU]}
model: {factors: {world: all, g: g}, priors: del-negro-otrok, lags: {factor: 1}}
variants:
  tight: {model: {priors: {loading_drift: {scale: 0.05}}, factors: {one: all}, lags: null}}
"""
    )
    assert project.chosen == ["mine", "mine/variants/tight"]
    model = project["mine/variants/tight"].model
    assert (model.priors.preset, model.priors.loading_drift.scale) == ("del-negro-otrok", 0.05)
    assert (model.factors, model.lags.factor) == ({"one": "all"}, 3)


def test_a_variant_on_a_group_cuts_the_other_groups_down(load):
    text = DATA + "groups: {a: [USA, DEU, NO], b: [USA, NO]}\nvariants: {few: {data: {series: b}}}"
    study = load(text)["mine/variants/few"]
    assert study.data.series == study.groups["a"] == ["USA", "NO"]


def test_groups_and_labels_can_come_from_a_table(load, tmp_path):
    rows = "Code;Region;Name\nUSA;west;America\nDEU;Europe;\nNO;europe;Norway\nFRA;Europe;France\n"
    (tmp_path / "series.csv").write_text(rows)
    table = "series_table: {file: series.csv, series: code, groups: region, label: name}\n"
    study = load(DATA + table + "labels: {NO: Norge}")["mine"]
    assert study.groups == {"west": ["USA"], "Europe": ["DEU", "NO"]}
    assert (study.labels["USA"], study.labels["NO"]) == ("America", "Norge")


def test_a_run_gets_the_analyses_that_suit_it(load):
    still = "{model: {loadings: constant, volatility: constant}, scouts: {count: 0}}"
    project = load(PLAIN + f"variants: {{still: {still}, ml: {{model: {{kind: ml}}}}}}")
    study, still, ml = (set(Run(project, run).analyses) for run in project.chosen)
    assert (study - still, still - study) == (
        {"comovement", "change", "variants", "chains.MODES"},
        set(),
    )
    assert {"common", "spans", "estimates", "realised", "specification", "chains"} < still
    assert ml & study == {"overview.EXPLORER", "variants", "data", "methods"}
    assert ml - study == {"overview.POINT_ESTIMATES", "likelihood", "likelihood.STARTS"}


@pytest.mark.parametrize(
    ("text", "made"),
    [
        ("", ""),
        ("analysis: {window: 3}", "realised"),
        ("figures: {series: [USA]}", "by_series"),
        ("analysis: {skip: [by_series, change]}", "correlations realised specification"),
        ("defaults: 1", "by_series change correlations realised specification"),
    ],
)
def test_the_default_model_skips_the_papers_exhibits_unless_a_setting_asks(load, text, made):
    analyses = Run(load(DATA + text), "mine").at("estimates").values()
    assert sorted({own.optional for own in analyses} - {None}) == made.split()


@pytest.mark.parametrize(("choice", "count"), [("none", 1), ("default", 2), ("all", 3)])
def test_which_variants_run(load, choice, count):
    text = DATA + "variants: {a: {}, b: {on_request: true}}"
    assert len(load(text, variants=choice).chosen) == count


def test_every_bundled_study_loads():
    names = sorted(path.stem for path in (ROOT / "config/studies").glob("*.yaml"))
    names.remove("us-nowcast")
    with pytest.raises(ComoveError, match="there is no nowcast/nyfed/vintages.*mirror=FOLDER"):
        Project({"studies": "us-nowcast"})
    assert set(names) <= set(Project({"studies": ",".join(names), "variants": "all"}).chosen)


def test_the_json_schemas_are_current(tmp_path):
    folder = ROOT / "workflow/schemas"
    subprocess.run([sys.executable, folder / "update.py", tmp_path], check=True)
    for name in "study.schema.json", "config.schema.json":
        assert (folder / name).read_text() == (tmp_path / name).read_text(), "run update.py"


def test_the_key_defaults_chooses_the_model_and_its_exhibits_alone(load):
    plain, usual = load(PLAIN)["mine"], load(DATA)["mine"]
    assert usual == load(DATA + "defaults: 2")["mine"]
    assert plain.model == ModelSettings()
    shorter = plain.analysis.model_copy(update={"skip": usual.analysis.skip})
    same = plain.model_copy(update={"defaults": 2, "model": usual.model, "analysis": shorter})
    assert same == usual
    sampler = usual.sampler
    assert (sampler.draws, sampler.start, sampler.chain_files) == ("auto", "best", "lean")
    assert usual.data.seasonal == "adjust"


@pytest.mark.parametrize("text", [DATA, PLAIN])
def test_a_job_fills_in_its_slice_with_the_defaults_of_its_study(load, text):
    project = load(text)
    for sections in ("data",), ("figures", "model"):
        sliced = Run(project, "mine").sections(*sections)["sections"]
        assert Study.model_validate(sliced).model == project["mine"].model


def test_a_default_gives_way_to_what_the_study_sets(load):
    own = "model: {intercept: no, priors: {factor_ar: {variance: 2}}}\nscouts: {count: 0}\n"
    variants = "variants: {ml: {model: {kind: ml, priors: null}}, paper: {defaults: 1}}"
    project = load(DATA + own + variants)
    model = project["mine"].model
    assert (model.trend, model.priors.preset, model.priors.factor_ar.variance) == (
        "constant",
        "standard",
        2,
    )
    assert project["mine"].sampler.start == "guided"
    assert load(DATA + "model: {kind: drifting-regression}")["mine"].sampler.start == "guided"
    assert project["mine/variants/ml"].model.errors == "normal"
    assert project["mine/variants/paper"].model.priors.preset == "scaled"
