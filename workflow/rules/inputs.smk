# The inputs that depend on a run's study.
from comove.base.files import read_json
from comove.data.history import origin_labels
from comove.models.mcmc.rounds import in_rounds
from comove.run import resources as asks


def side_by_side(files):
    """The outputs of jobs that share a stage's work. Progress is shown for them all together."""
    tell(kind="batch", files=files)
    return files


@per_run
def panel(run):
    """The data's record has the ties of slower series."""
    return run.paths("panel.csv", *["data.json"] * run.study.data.mixed)


@per_run
def found_factors(run):
    return run.paths("structure.json") if run.study.model.factors == "auto" else []


@per_run
def verdict(run):
    return run.folder / run.kind.verdict_file


# Sampling


def round_name(length):
    return f"{length.warmup}-{length.draws}-{length.thin}"


def round_length(run, round):
    length = dict(zip(("warmup", "draws", "thin"), map(int, round.split("-"))))
    return run.study.sampler.first.model_copy(update=length)


def chain_files(run, round):
    numbers = range(1, run.study.sampler.chains + 1)
    return run.paths(*(f"rounds/{round}/chains/{number}.nc" for number in numbers))


def rounds_taken(run):
    """Their names. Each is known only when the check of the one before it is over."""
    run.require(Offer.CHAINS, "draws")
    names = []

    def verdict_of(length):
        names.append(round_name(length))
        tell(kind="round", run=run.name, number=len(names))
        return read_json(checkpoints.check.get(run=run.name, round=names[-1]).output[0])

    in_rounds(run.study.sampler, verdict_of)
    return names


def starts_in_best_mode(run):
    return Offer.MODES in run.offers and run.study.sampler.start == "best"


@per_run
def chosen_mode(run):
    return run.paths("scouts.nc", "scouts.json") if starts_in_best_mode(run) else []


@per_run
def basis(run):
    return run.paths("basis.json") if Offer.KNOWN_FACTORS in run.offers else []


def parts(run, name):
    """What the jobs that share out the series hand on. A small panel has them only on request."""
    files = run.paths(*gather.series(f"{PART}{name}-{{scatteritem}}"))
    asked = workflow.resource_settings.overwrite_scatter
    wide = Offer.CHAINS in run.offers and (asked or asks.is_wide(run))
    return side_by_side(files) if wide else []


@per_run
def last_files(run):
    rounds = rounds_taken(run)
    last = run.folder / "rounds" / rounds[-1]
    return {
        "posterior": last / "posterior.nc",
        "chains": chain_files(run, rounds[-1]),
        "tables": [last / "diagnostics.csv", last / "trace.csv"],
        "verdicts": [last.with_name(name) / "convergence.json" for name in rounds],
    }


@per_run
def last_chain(run, chain):
    run.require(int(chain) <= run.study.sampler.chains, f"chain {chain}")
    return chain_files(run, rounds_taken(run)[-1])[int(chain) - 1]


# Maximum likelihood

STARTS_PER_JOB = 20


def start_batches(run):
    run.require(Offer.POINT_ESTIMATE, "starts")
    return in_batches(run.study.optimizer.starts, STARTS_PER_JOB)


def start_files(run):
    return [f"starts/{batch}.json" for batch in range(len(start_batches(run)))]


# Nowcasts


def dates_of(run, vintage):
    """That of the vintage before, if there is one, and this one's."""
    run.require(vintage in run.vintages, f"nowcast of {vintage}")
    dates = list(run.vintages)
    return dates[: dates.index(vintage) + 1][-2:]


def nowcast_files(run, dates):
    return run.paths(*(f"nowcast/{date}.json" for date in dates))


# Reports

UNGATED = ("data", "checks")  # the stages that are shown whatever the verdict
GATED = ("estimates", "comparisons", "nowcast")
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
        "skipped": [verdict, ".checked", ".made/estimates", ".made/skipped"],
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


def tabulated(run):
    return [*checks(run), ".made/estimates"]


@per_run
def compared_variants(run):
    """A paper's figures alone wait for no variant."""
    alone = set(run.at("comparisons")) == {"published"}
    return [] if alone else of_variants(run, tabulated)


@per_run
def figure_inputs(run, stage):
    run.require(run.at(stage), f"figures of the stage {stage}")
    files = tables_of(run, stage)
    if run.study.model.factors == "auto" and stage not in ("data", "evaluation"):
        files.append("structure.json")
    return run.paths(*files)


@per_run
def exhibit_inputs(run, folder, file):
    stage, made = run.maker(f"{folder}/{file}")
    return {
        "made": run.folder / made,
        "checked": run.paths(".checked") * (stage in (*GATED, "skipped")),
    }


def archived(run):
    """The chains are left out, as posterior.nc has all their draws."""
    return ["report.html", "findings.json", *shown(run)]


# Calibration, evaluation and comparison

REPLICATIONS_PER_JOB = 10
ORIGINS_PER_JOB = 10


def replication_batches(run):
    run.require(Offer.FACTOR_DRAWS, "calibration")
    return in_batches(run.study.calibration.replications, REPLICATIONS_PER_JOB)


@per_run
def replication_files(run):
    batches = range(len(replication_batches(run)))
    return side_by_side(run.paths(*(f"calibration/batches/{n}.csv" for n in batches)))


def origin_batches(run):
    run.require(run.study.evaluation, "evaluation")
    labels = origin_labels(run.study.evaluation)
    starts = range(0, len(labels), ORIGINS_PER_JOB)
    return [labels[first : first + ORIGINS_PER_JOB] for first in starts]


@per_run
def score_files(run):
    batches, settings = range(len(origin_batches(run))), run.study.evaluation
    names = "baseline", *settings.variants, *settings.benchmarks
    files = (f"evaluation/{name}/{n}.csv" for name in names for n in batches)
    return side_by_side(run.paths(*files))


def rivals_of(run):
    from comove.models.bayes.heldout import rivals  # slow to import

    run.require(Offer.FACTOR_DRAWS, "comparison of models")
    return rivals(run.study.model)


@per_run
def rival_scores(run):
    return side_by_side(run.paths(*(f"comparison/{n}.csv" for n in rivals_of(run))))
