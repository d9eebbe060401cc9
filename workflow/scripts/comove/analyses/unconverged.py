"""When the budget has run out: what has not converged, where, and what to try."""

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Outcome
from comove.models.interface import Offer
from comove.report.grid import Cell, Grid, number
from comove.report.pages import Block, Listing
from comove.report.words import size

REMEDIES = [
    "If the chains' medians are close, they are only too short. Raise sampler.budget, and the run "
    "goes on from these chains.",
    "If the worst quantities belong to a few series, look at those in the figure of the data, and "
    "at the cautions. Correct them under data.outliers, or list them under data.exclude.",
    "If they fall in a few years, leave those out with data.sample or data.mask.",
    "If the series are seasonal, set data.seasonal: adjust.",
    "If the chains follow different common movements, set sampler.start: best. Then try "
    "model.factors: auto, or a factor for the series on which they differ.",
    "Set model.loadings: constant, which leaves the chains less to disagree on.",
]


def text(run: Outcome) -> list[Block]:
    if run.verdict["passed"]:
        return []
    table, limits, counts = run.table("diagnostics"), run.verdict["limits"], []
    short = table[["ess_bulk", "ess_tail"]].min(axis=1) < limits["ess"]
    table = table.assign(fails=(table["rhat"] > limits["rhat"]) | short)
    for kind, own in table.groupby(table["quantity"].str.partition("[")[0], sort=False):
        failed = Cell(f"{own['fails'].sum():,}", bold=own["fails"].any())
        cells = [Cell(f"{len(own):,}"), failed, Cell(number(own["rhat"].max(), 3))]
        counts.append(([str(kind).replace("_", " ")], cells))
    medians = run.table("trace").groupby(["quantity", "chain"], sort=False)["value"].median()
    by_chain = medians.unstack(sort=False)
    rows = [([str(name)], [Cell(size(x)) for x in own]) for name, own in by_chain.iterrows()]
    return [
        Grid(["Kind of quantity"], ["Checked", "Not converged", "Largest R-hat"], counts),
        "Where the chains disagree most, each one's median is:",
        Grid(["Quantity"], [f"Chain {chain}" for chain in by_chain], rows),
        Listing("Settings to try", REMEDIES),
    ]


ANALYSIS = Analysis(
    "What has not converged", {Offer.ROUNDS}, stage=Stage.CHECKS, text=show(text, "run")
)
