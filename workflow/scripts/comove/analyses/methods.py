"""A paragraph for a paper that says what this run did, and the BibTeX of what it cites."""

from collections import Counter

from comove import __version__
from comove.analyses.analysis import Analysis, show
from comove.analyses.opening import lasting_modes
from comove.analyses.outcome import Outcome
from comove.base.periods import frequency_of
from comove.base.ties import evened
from comove.data.transform.clean import load_panel
from comove.data.transform.transforms import describe_transform
from comove.models.interface import Offer, kind_of
from comove.models.structure import with_factors
from comove.report.pages import TEMPLATES, Block, Verbatim
from comove.report.words import counted, joined
from comove.settings.model import PriorSettings
from comove.settings.study import Study

RECENT = (
    "For the forecasts, the idiosyncratic AR coefficients are updated by a Kalman filter over the "
    "last 15 years, in which they may follow random walks."
)
NEWS = (
    "We update the posterior draws to each vintage of the data, and split each change of the "
    "nowcast among the releases and revisions, draw by draw ({})."
)
FOUND = (
    "The number of factors and their members are chosen before the estimation, by the penalised "
    "likelihood of rotated static factor models, and are then held fixed. What pairs and other "
    "small clusters of series share beyond those factors counts in the common share."
)
MOST_NAMED = 8  # factors
PRESETS = {  # the words, and the key of the work that they cite
    "del-negro-otrok": ("those of {}", "delnegro2008"),
    "scaled": ("those of {}, scaled to each series' mean and spread", "delnegro2008"),
    "ritschl-sarferaz-uebele": ("those of {}", "ritschl2008"),
    "standard": ("{}'s standard ones, which are scaled to each series' own variability", "comove"),
}
PRIORS = {
    "intercept": "the intercepts",
    "loadings": "the loadings",
    "loading_drift": "the loadings' drift",
    "error_variance": "the idiosyncratic variances",
    "volatility_drift": "the volatilities' drift",
    "factor_ar": "the factors' autoregressions",
    "error_ar": "the idiosyncratic autoregressions",
    "outliers": "the outliers",
    "trend": "the trends",
    "extraordinary": "the extraordinary periods",
}


class Citations:
    """Gives the words that cite a work of references.bib, and keeps its entry."""

    def __init__(self) -> None:
        self.entries: dict[str, str] = {}

    def __call__(self, key: str) -> str:
        works = (TEMPLATES / "references.bib").read_text("utf-8").replace("VERSION", __version__)
        (work,) = (own for own in works.strip().split("\n\n") if f"{{{key},\n" in own)
        words, self.entries[key] = work.removeprefix("% ").split("\n", 1)
        return words


def _data(run: Outcome, cite: Citations) -> list[str]:
    data = run.study.data
    cleaned = load_panel(data, run.finder)
    panel, uses = cleaned.panel, Counter(map(describe_transform, cleaned.transforms.values()))
    frequency, span = frequency_of(panel.index), f"from {panel.index[0]} to {panel.index[-1]}"
    found = [f"The panel has {panel.shape[1]} {frequency} series, {span}."]
    if cleaned.ties:
        found = [
            f"The panel has {panel.shape[1]} series, {span}. The model is {frequency}, and treats "
            f"the slower values of {len(cleaned.ties)} of them as weighted sums of unobserved "
            f"{frequency} ones ({cite('mariano2003')})."
        ]
    if data.per_head:
        found.append("Each is divided by population.")
    forms = [words.replace(", per cent", " in per cent") for words in uses]
    if len(uses) > 1:
        forms = [f"{form} ({n} series)" for form, n in zip(forms, uses.values(), strict=True)]
    found.append(f"We use {joined(forms)}.")
    if data.outliers:
        found.append(f"We replace or drop {counted(len(data.outliers), 'outlying observation')}.")
    if data.mask:
        spans = [" to ".join(dict.fromkeys(span)) for span in data.mask]
        found.append(f"Any observations in {joined(spans)} are left out.")
    if cleaned.seasonal:
        found.append(
            f"We remove a seasonal pattern from {len(cleaned.seasonal)} of the series by STL "
            f"({cite('cleveland1990')})."
        )
    if cleaned.calendar:
        found.append(
            f"We remove working-day and holiday effects from {len(cleaned.calendar)} of the series "
            "by regression."
        )
    if data.standardize:
        found.append("Each series is standardised.")
    if missing := int(evened(panel, cleaned.ties).isna().sum().sum()):
        found.append(f"The estimation allows for {counted(missing, 'missing value')}.")
    return found


def _factors(run: Outcome) -> str:
    model = run.study.model
    if run.found_factors is not None:
        model = with_factors(model, run.found_factors)[0]
    if model.factors == 1 or list(model.factor_groups.values()) == ["all"]:
        return "one factor common to all series"
    if isinstance(model.factors, int):
        return f"{model.factors} factors, of which the k-th does not load on the first k - 1 series"
    if not (factors := model.factor_groups):
        return "no factor"
    groups = [run.names.group(group) for group in factors.values() if group != "all"]
    listed = f" ({joined(groups)})" if len(groups) <= MOST_NAMED else ""
    grouped = f"one factor for each of {len(groups)} groups of series{listed}"
    if len(groups) == 1:
        grouped = f"one factor for a group of series{listed}"
    return (
        f"one factor common to all series, and {grouped}" if len(groups) < len(factors) else grouped
    )


def _process(lags: int) -> str:
    return f"an AR({lags}) process" if lags else "serially uncorrelated"


def _blocks(run: Outcome, cite: Citations) -> list[str]:
    """What the model has beyond that of Del Negro and Otrok."""
    model, found = run.study.model, []
    if model.tendency and model.volatility == "stochastic":
        found.append(
            "The log volatilities have an estimated drift: one for each factor, and one that the "
            "idiosyncratic components share."
        )
    if model.trend == "drifting":
        found.append(
            "Each series' mean follows its own random walk and, where the data show one, a common "
            "trend; the sizes of their steps are set from the data."
        )
    if model.errors != "normal":
        found.append(f"As in {cite('stock2016')}, any shock may be an outlier of a larger size.")
    if model.errors == "own-outliers":
        found.append("A factor's outliers are at most six times the size of its ordinary shocks.")
    if model.extraordinary == "scaled" and run.has("extraordinary"):
        count = int(run.table("extraordinary")["in_spell"].sum())
        found.append(
            "In extraordinary periods, which are identified before the estimation from the size of "
            "the median series' forecast error, one estimated scale for each period multiplies the "
            f"common and idiosyncratic components; the sample has {counted(count, 'such period')}."
        )
    if model.noise_floor:
        found.append(
            f"The standard deviation of a series' idiosyncratic shocks is at least "
            f"{model.noise_floor:g} times a robust one of its AR(2) forecast errors."
        )
    if model.loading_scale == "estimated":
        found.append("The prior scale of each factor's loadings is estimated.")
    return found


def _shares(study: Study) -> list[str]:
    model = study.model
    parts = {
        "the scale of extraordinary periods": model.extraordinary == "scaled",
        "idiosyncratic outliers": model.errors == "own-outliers",
        "outliers": model.errors == "outlier-robust",
    }
    text = (
        "The common share is the sample variance of a series' common component, over the sum of "
        "that and its idiosyncratic component's, draw by draw. The underlying shares are those "
        "that the model implies at each date's parameters"
    )
    if model.trend == "drifting":
        text += ", with the trends' variance taken within a window of a third of the sample"
    if left_out := [part for part, present in parts.items() if present]:
        text += f", and exclude {joined(left_out)}"
    if study.decomposition.rescale_factors:
        text += "; each factor's variance is rescaled to that of its drawn shocks"
    return [text + "."]


def _bayesian(run: Outcome, cite: Citations) -> list[str]:
    study, model = run.study, run.study.model
    loadings = "follow random walks" if model.loadings == "drifting" else "are constant"
    volatility = "the shocks' variances are constant"
    if model.volatility == "stochastic":
        volatility = "the log volatilities of all shocks follow random walks"
    usual = PriorSettings()
    changed = [
        words for key, words in PRIORS.items() if getattr(model.priors, key) != getattr(usual, key)
    ]
    preset, work = PRESETS[model.priors.preset]
    exceptions = f", except for our own on {joined(changed)}" if changed else ""
    return [
        f"We estimate a Bayesian dynamic factor model based on {cite('delnegro2008')}, with "
        f"{_factors(run)}{'' if model.intercept else ', and no intercepts'}.",
        *([] if run.found_factors is None else [FOUND]),
        f"Each factor is {_process(model.lags.factor)}, and each series' idiosyncratic component "
        f"is {_process(model.lags.idiosyncratic)}.",
        f"The loadings {loadings}, and {volatility}.",
        *_blocks(run, cite),
        f"The priors are {preset.format(cite(work))}{exceptions}.",
        *_shares(study),
        *([RECENT] if study.forecast and model.persistence == "recent" else []),
        *([NEWS.format(cite("banbura2014"))] if study.nowcast else []),
    ]


def _regression(study: Study, cite: Citations) -> list[str]:
    own = study.regression
    source = " on data of a higher frequency" if own.quarterly else ""
    return [
        f"Following the online appendix of {cite('cesabianchi2018')}, we regress each "
        f"series on {counted(int(str(study.model.factors)), 'principal component')} of the "
        "standardised panel, taken as known, with an intercept and loadings that follow random "
        "walks.",
        "The priors are centred on least-squares estimates, and that of the drift on rolling "
        f"regressions over {own.window:g} years{source}.",
    ]


def _sampling(run: Outcome, cite: Citations) -> list[str]:
    sampler, verdict = run.study.sampler, run.verdict
    chain = verdict.get("sampler") or sampler.first.model_dump()  # rounds may have lengthened it
    thinning = f"one in {chain['thin']} of the rest" if chain["thin"] > 1 else "the rest"
    rhat = f"{verdict['max_rhat']:.3f}" if verdict["max_rhat"] else "not finite"
    size = min(verdict["min_ess_bulk"], verdict["min_ess_tail"])
    return [
        f"We run {counted(sampler.chains, 'Markov chain')} of "
        f"{chain['warmup'] + chain['draws']:,} iterations, discard the first {chain['warmup']:,} "
        f"and keep {thinning}.",
        f"The largest rank-normalised R-hat is {rhat} and the smallest effective sample size is "
        f"{size:,.0f} ({cite('vehtari2021')})"
        + ("." if verdict["passed"] else ", and the chains have not converged."),
        *_modes(run),
        "Unless stated otherwise, we report posterior medians and equal-tailed 90 per cent bands.",
    ]


def _modes(run: Outcome) -> list[str]:
    if "modes.json" not in run.files or run.found_factors == {}:
        return []
    found = run.document("modes.json")
    modes, search = lasting_modes(found), f"With {counted(found['scouts'], 'short chain')}"
    if len(modes) == 1:
        return [f"{search} from dispersed starting points, we find no other posterior mode."]
    text = f"{search} from dispersed starting points, we find {len(modes)} posterior modes"
    if sum(mode["in_tables"] for mode in modes) > 1:
        return [f"{text}, and the main chains are in more than one."]
    scored = "" if modes[0].get("score") is None else ", and score them on held-out observations"
    return [f"{text}{scored}; the results describe one of them, whose weight is not estimated."]


def _likelihood(run: Outcome, cite: Citations) -> list[str]:
    study, model = run.study, run.study.model
    dynamics = "a VAR(1)" if model.var == "full" else "independent AR(1) processes"
    found = [
        f"Following {cite('grassi')}, we estimate a dynamic factor model by "
        f"exact maximum likelihood, with {_factors(run)}.",
        f"The loadings and variances are constant, the factors follow {dynamics}, and each "
        "series' idiosyncratic component is an AR(1) process.",
    ]
    if model.penalty and model.penalty.spillover_sd and model.var == "full":
        found.append(
            "Unlike them, we penalise the VAR's off-diagonal coefficients, as would a normal prior "
            f"with a standard deviation of {model.penalty.spillover_sd:g}."
        )
    if model.penalty and model.penalty.error_df:
        found.append(
            "A penalty keeps the idiosyncratic variances away from zero, like a prior centred on "
            f"each series' variance with degrees of freedom of {model.penalty.error_df:g}."
        )
    outcome = "." if run.verdict["passed"] else ", which has not converged."
    return [
        *found,
        f"We report the best of {counted(study.optimizer.starts, 'random start')}{outcome}",
        "Bands are at 90 per cent, by the delta method.",
    ]


def paragraph(run: Outcome, cite: Citations | None = None) -> str:
    cite = cite or Citations()
    offers = kind_of(run.study.model).offers(run.study)
    if Offer.POINT_ESTIMATE in offers:
        model = _likelihood(run, cite)
    elif Offer.KNOWN_FACTORS in offers:
        model = _regression(run.study, cite) + _sampling(run, cite)
    else:
        model = _bayesian(run, cite) + _sampling(run, cite)
    software = f"The computations use {cite('comove')} {__version__}."
    return " ".join([*_data(run, cite), *model, software])


def text(run: Outcome) -> list[Block]:
    words = paragraph(run, cite := Citations())
    return [
        Verbatim("A paragraph for your paper", words, prose=True),
        "It follows from this run's settings. Add where your data come from.",
        Verbatim(
            "Its references, as BibTeX",
            "\n\n".join(cite.entries[key] for key in sorted(cite.entries)),
        ),
    ]


ANALYSIS = Analysis("Methods: a paragraph for your paper", text=show(text, "run"), folded=True)
