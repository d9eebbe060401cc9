# From a fit to its report: gate, decompose → compare_runs → figures (each stage) → report → bundle
#
# Which tables and figures a run has depends on its study. So decompose, compare_runs and figures
# each fill a folder under .made/, and link its files into tables/ and figures/.
from comove.base.environment import code_version
from comove.data.vintages import passed_over
from comove.settings.study import READING_SECTIONS, UNREPORTED, Study


report: "../report/workflow.rst"


UNGATED = ("data", "checks")  # the stages that are shown whatever the verdict
GATED = ("estimates", "comparisons", "nowcast")
REPORTED = [name for name in Study.model_fields if name not in UNREPORTED]
CLEANED = ["panel.csv", "data.json", "tables/changes.csv", "tables/data.csv"]
MODE_TABLES = ["tables/mode_shares.csv", "tables/mode_factors.csv"]


def fit_files(run):
    return ["posterior.nc"] if Offer.CHAINS in run.offers else start_files(run)


def checks(run):
    """The verdict, and the tables behind it."""
    tables = [f"tables/{name}.csv" for name in run.kind.verdict_tables]
    return [run.kind.verdict_file, *tables]


def tables_of(run, stage):
    """The files that the figures of a stage are drawn from."""
    verdict = run.kind.verdict_file
    return {
        "data": ["tables/data.csv"],
        "checks": checks(run) + MODE_TABLES * (Offer.MODES in run.offers),
        "estimates": [verdict, ".checked", ".made/estimates"],
        "comparisons": [verdict, ".made/comparisons"],
        "nowcast": [verdict, ".made/nowcast"],
        "evaluation": ["tables/evaluation.csv"],
        "contest": ["tables/comparison.csv"],
    }[stage]


def shown(run, stages=UNGATED + GATED):
    """All that a page on these stages is made from."""
    files = [*CLEANED, *checks(run), *fit_files(run)]
    files += ["structure.json"] * (run.study.model.factors == "auto")
    files += ["rounds.json"] * (Offer.CHAINS in run.offers)
    files += ["modes.json"] * (Offer.MODES in run.offers)
    files += ["basis.json"] * (Offer.KNOWN_FACTORS in run.offers)
    for stage in filter(run.at, stages):
        files += [*tables_of(run, stage), f".made/{stage}-figures"]
    return files


def of_variants(run, files):
    """`files` is a function of a run."""
    variants = run.variants.values()
    return [path for variant in variants for path in variant.paths(*files(variant))]


def explains_failure(run):
    """A run that has spent its budget gets a page all the same, from the checks alone."""
    return run.stops and Offer.ROUNDS in run.offers


@per_run
def failure_study(run):
    """A nowcast's vintages come and go, and the page has no need of them."""
    reported = [name for name in REPORTED if name != "nowcast"]
    return run.sections(*reported) if explains_failure(run) else None


# Snakemake deletes a failed job's outputs, so the rule that refuses writes nothing worth keeping.
# It yields to the figures that explain a failure.
rule gate:
    """Stop here if the verdict is a failure, unless the study says to go on."""
    input:
        per_run(lambda run: run.paths(*shown(run, UNGATED)) * explains_failure(run)),
        verdict=verdict,
    output:
        touch(RUN / ".checked"),
    log:
        LOGS / "gate.log",
    priority: -1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stop=stop,
        file=per_run(lambda run: str(run.file)),
        analyses=per_run(lambda run: list(run.at(*UNGATED)) * explains_failure(run)),
        study=failure_study,
    script:
        "../scripts/gate.py"


rule decompose:
    """Make every table of the estimates, in one pass over the fit."""
    input:
        panel,
        found_factors,
        fit=per_run(lambda run: run.paths(*fit_files(run))),
        verdict=verdict,
    output:
        directory(RUN / ".made/estimates"),
    log:
        LOGS / "decompose.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        analyses=analyses_at("estimates"),
        model=model,
        study=per_run(
            lambda run: run.sections("data", "model", *run.read_at("estimates"))
        ),
        files=per_run(lambda run: run.checksums(*run.read_at("estimates"))),
        stop=stop,
        code=code_hash("analyses"),
    script:
        "../scripts/decompose.py"


def tabulated(run):
    return [*checks(run), ".made/estimates"]


@per_run
def compared_variants(run):
    """A paper's figures alone wait for no variant."""
    alone = set(run.at("comparisons")) == {"published"}
    return [] if alone else of_variants(run, tabulated)


rule compare_runs:
    """Set the tables beside those of the variants, and beside a paper's."""
    input:
        RUN / ".checked",
        found_factors,
        per_run(lambda run: run.paths(*tabulated(run))),
        compared_variants,
    output:
        directory(RUN / ".made/comparisons"),
    log:
        LOGS / "compare_runs.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        analyses=analyses_at("comparisons"),
        variants=per_run(lambda run: list(run.variants)),
        study=per_run(lambda run: run.sections("model", *run.read_at("comparisons"))),
        files=per_run(lambda run: run.checksums(*run.read_at("comparisons"))),
        code=code_hash("analyses"),
    script:
        "../scripts/compare_runs.py"


@per_run
def figure_inputs(run, stage):
    run.require(run.at(stage), f"figures of the stage {stage}")
    of_the_fit = run.study.model.factors == "auto" and stage not in (
        "data",
        "evaluation",
    )
    return run.paths(*tables_of(run, stage), *["structure.json"] * of_the_fit)


@per_run
def figure_settings(run, stage):
    more = {"data": [], "nowcast": ["model", "groups"]}.get(stage, ["model"])
    more += run.read_at(stage) if stage == "comparisons" else []
    return run.sections("figures", "labels", *more)


def figure_labels(wildcards):
    for analysis in run_named(wildcards.run).analyses.values():
        if figure := analysis.figures.get(wildcards.name):
            return {
                "section": analysis.title,
                "file": wildcards.name,
                "shows": figure.caption,
            }


rule figures:
    """Draw the figures and LaTeX tables of one stage: the data, the checks, the estimates..."""
    input:
        RUN / "panel.csv",
        RUN / "data.json",
        figure_inputs,
    output:
        report(
            directory(RUN / ".made/{stage}-figures"),
            patterns=["figures/{name}.png"],
            caption="../report/figure.rst",
            category="{run}",
            labels=figure_labels,
        ),
    log:
        LOGS / "figures-{stage}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        analyses=per_run(analyses_of),
        study=figure_settings,
        code=code_hash("report"),
    script:
        "../scripts/figures.py"


@per_run
def exhibit_inputs(run, folder, file):
    stage, made = run.maker(f"{folder}/{file}")
    return {
        "made": run.folder / made,
        "checked": run.paths(".checked") * (stage in GATED),
    }


rule exhibit:
    """Give one table or figure that is asked for by name."""
    input:
        unpack(exhibit_inputs),
    output:
        RUN / "{folder,tables|figures}/{file}",
    log:
        LOGS / "{folder}/{file}.log",
    wildcard_constraints:
        file=r"(?!(changes|data|diagnostics|trace|starts|mode_\w+|scores|evaluation|comparison)\.csv)[^/]+",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        made=per_run(lambda run, folder, file: run.maker(f"{folder}/{file}")[1]),
    shell:
        "made={input.made:q}/{wildcards.folder}/{wildcards.file:q};"
        ' [ "$made" -ef {output:q} ] || ln -f "$made" {output:q} 2>{log:q} || cp "$made" {output:q}'


@per_run
def report_settings(run):
    nowcast = run.study.nowcast
    unread = passed_over(nowcast.vintages, run.finder) if nowcast else []
    return run.sections(*REPORTED) | {"passed_over": unread}


rule report:
    """Put the verdict, the findings, the exhibits, the data's record and the settings on a page."""
    input:
        per_run(lambda run: run.paths(*shown(run))),
        per_run(lambda run: of_variants(run, lambda own: [own.kind.verdict_file])),
    output:
        report(
            RUN / "report.html",
            caption="../report/page.rst",
            category="{run}",
            labels={"section": "Report", "file": "report", "shows": "Everything."},
        ),
        RUN / "findings.json",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        analyses=per_run(lambda run: list(run.at(*UNGATED, *GATED))),
        study=report_settings,
        files=checksums(*READING_SECTIONS),
        variants=per_run(lambda run: {k: own.stops for k, own in run.variants.items()}),
        parent=per_run(lambda run: PROJECT.parent(run.name)),
        code=code_hash("report"),
    script:
        "../scripts/report.py"


rule index:
    """Link the reports, those of earlier runs included."""
    input:
        [run.folder / "findings.json" for run in CHOSEN],
    output:
        RESULTS / "index.html",
    log:
        RESULTS / "logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/index.py"


def archived(run):
    """The chains are left out, as posterior.nc has all their draws."""
    return ["report.html", "findings.json", *shown(run)]


@per_run
def studies_as_given(run):
    run.require(run.name in PROJECT.files, "bundle of its own")
    return PROJECT.as_given(run.name)


rule bundle:
    """Archive a study and its variants, with all that it takes to check and repeat them."""
    input:
        per_run(lambda run: run.paths(*archived(run)) + of_variants(run, archived)),
    output:
        RUN / "bundle.zip",
    log:
        LOGS / "bundle.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        studies=studies_as_given,
        files=per_run(Run.all_checksums),
        code=code_version(),
    script:
        "../scripts/bundle.py"
