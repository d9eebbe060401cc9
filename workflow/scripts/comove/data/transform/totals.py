"""Totals that stand beside their members, such as the OECD in a file of its countries."""

import re

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.data.doubt import Choice, Doubt
from comove.data.read import words
from comove.data.read.sheet import Log, plain

# The part of a total's steps that its members leave unexplained.
EXACT = 0.03  # rounding leaves this much
ROUGH = 0.13  # chained volumes, ratios and price indices add up only roughly
FEWEST_WITH_MEMBERS = 10  # series; among fewer, the euro area may stand for its members
MOST_MEMBERS = 100  # a total's members are looked for among this many, the likest to it
BLOC = re.compile(
    r"(eu|ea)(\d\d+)?|(euroarea|eurozone|europeanunion).*|oecd(e|total|europe)?|g7|g20|world|wld"
    "|allitems|(allitems|total)(excl|less|without).*"
)
CORE = re.compile("deu?|germany|fra?|france|ita?|italy")  # every such bloc has these three
WORLD_BANK = re.compile(
    "AFE|AFW|ARB|CEB|CSS|EA[PRS]|EC[AS]|EMU|EUU|FCS|HIC|HPC|IB[DT]|ID[ABX]|LAC|LCN|LDC|LIC|LM[CY]|"
    "LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PS[ST]|SAS|SS[AFT]|TE[AC]|TLA|TMN|TS[AS]|UMC"
)


def without_totals(levels: pd.DataFrame, ask: bool, log: Log) -> pd.DataFrame:
    """Totals go if one is beyond doubt: an exact sum, or a bloc whose members are here.

    With `ask` none goes unasked, as it may be the very series that the study is about.
    """
    made = find_totals(levels)
    named = [n for n in levels if BLOC.fullmatch(plain(n)) or words.SUM.fullmatch(plain(n))]
    named += list(filter(WORLD_BANK.fullmatch, levels)) if "WLD" in levels else []
    totals = [name for name in levels if name in named or name in made]
    members = sum(bool(CORE.fullmatch(plain(name))) for name in levels) > 1
    exact = any(unexplained < EXACT for unexplained in made.values())
    if (exact or (named and members) or made.keys() & named) and not ask:
        why = "as totals, which would make their members seem common (totals: keep keeps them)"
        log.leave(totals, why, warn_of="" if named else "The panel")  # a name confirms the numbers
        return levels.drop(columns=totals)
    if made or (named and (members or levels.shape[1] >= FEWEST_WITH_MEMBERS)):
        raise Doubt(
            f"These may be totals or sums of other series, which they would make seem common: "
            f"{listing(totals, 12)}.",
            Choice({"exclude": totals}, "they are totals"),
            Choice({"totals": "keep"}, "they are not, or you want them"),
        )
    return levels


def find_totals(levels: pd.DataFrame) -> dict[str, float]:
    """Those whose steps are the sum or the mean of the rest's, or a weighted sum of some.

    With the part of each one's steps that its members leave unexplained.
    """
    steps, count = levels.diff().dropna(how="all"), levels.shape[1]
    if count < 3 or len(steps) < 6:
        return {}
    scaled = (steps / steps.std()).replace([np.inf, -np.inf], np.nan).to_numpy()
    centred = np.nan_to_num(scaled - np.nan_to_num(scaled).mean(axis=0))
    found = {}
    for column, name in enumerate(steps):
        likest = np.argsort(-(centred[:, column] @ centred))[: MOST_MEMBERS + 1]
        if (left := _unexplained(scaled[:, column], scaled[:, likest[likest != column]])) < ROUGH:
            found[name] = left
    own = steps.drop(columns=list(found))  # too many members for a regression
    rest, size = own.rsub(own.sum(axis=1), axis=0), (own - own.median()).abs().median()
    for made in (rest, rest / (own.shape[1] - 1)) if own.shape[1] > 2 else ():
        errors = (own - made).abs().median() / size
        found |= errors[errors < EXACT].to_dict()
    alike = 2 * len(found) > count  # series that move as one are not each other's totals
    return {name: found[name] for name in steps if name in found and not alike}


def _unexplained(own: np.ndarray, others: np.ndarray) -> float:
    """No weight may be negative, or a part would pass as its total less the other parts."""
    from scipy.optimize import nnls  # slow to import

    seen = ~np.isnan(own)
    others = others[:, (~np.isnan(others[seen])).sum(axis=0) >= 0.8 * seen.sum()]
    seen &= ~np.isnan(others).any(axis=1)
    own, others = own[seen], others[seen]
    if others.shape[1] < 2 or len(own) < 6:
        return 1.0
    weights = nnls(others, own, maxiter=100 * others.shape[1])[0]
    spare = len(own) - np.count_nonzero(weights)  # periods that the fit has not used up
    typical = np.median(np.abs(own - np.median(own)))
    if spare < max(6, len(own) / 3) or (weights > 0.05).sum() < 2 or not typical:
        return 1.0
    errors = (own - others @ weights) * (len(own) / spare) ** 0.5
    return max(np.median(np.abs(errors)) / typical, errors.std() / own.std())
