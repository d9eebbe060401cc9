"""The works that a methods paragraph can cite."""

from comove import __version__

# By the words that cite each: its type, its key and its fields.
WORKS: dict[str, tuple[str, str, dict[str, str]]] = {
    "Bańbura and Modugno 2014": (
        "article",
        "banbura2014",
        {
            "author": r"Ba{\'n}bura, Marta and Modugno, Michele",
            "title": "Maximum Likelihood Estimation of Factor Models on Datasets with Arbitrary "
            "Pattern of Missing Data",
            "journal": "Journal of Applied Econometrics",
            "volume": "29",
            "number": "1",
            "pages": "133--160",
            "year": "2014",
        },
    ),
    "Mariano and Murasawa 2003": (
        "article",
        "mariano2003",
        {
            "author": "Mariano, Roberto S. and Murasawa, Yasutomo",
            "title": "A New Coincident Index of Business Cycles Based on Monthly and Quarterly "
            "Series",
            "journal": "Journal of Applied Econometrics",
            "volume": "18",
            "number": "4",
            "pages": "427--443",
            "year": "2003",
        },
    ),
    "Cesa-Bianchi, Imbs and Saleheen (2018)": (
        "unpublished",
        "cesabianchi2018",
        {
            "author": "Cesa-Bianchi, A. and Imbs, J. and Saleheen, J.",
            "title": "Online Appendix to `{F}inance and Synchronization'",
            "note": "Version of 3 August",
            "year": "2018",
        },
    ),
    "Cleveland et al. 1990": (
        "article",
        "cleveland1990",
        {
            "author": "Cleveland, Robert B. and Cleveland, William S. and McRae, Jean E. and "
            "Terpenning, Irma",
            "title": "{STL}: A Seasonal-Trend Decomposition Procedure Based on Loess",
            "journal": "Journal of Official Statistics",
            "volume": "6",
            "number": "1",
            "pages": "3--73",
            "year": "1990",
        },
    ),
    "Del Negro and Otrok (2008)": (
        "techreport",
        "delnegro2008",
        {
            "author": "Del Negro, Marco and Otrok, Christopher",
            "title": "Dynamic Factor Models with Time-Varying Parameters: Measuring Changes in "
            "International Business Cycles",
            "institution": "Federal Reserve Bank of New York",
            "type": "Staff Report",
            "number": "326",
            "year": "2008",
        },
    ),
    "Grassi, Jungbacker and Koopman (n.d.)": (
        "unpublished",
        "grassi",
        {
            "author": "Grassi, Stefano and Jungbacker, Borus and Koopman, Siem Jan",
            "title": "Global, Regional and Country Factors for the World Economy: A Dynamic Factor "
            "Approach",
            "note": "Working paper",
            "year": "n.d.",
        },
    ),
    "Ritschl, Sarferaz and Uebele (2008)": (
        "techreport",
        "ritschl2008",
        {
            "author": "Ritschl, Albrecht and Sarferaz, Samad and Uebele, Martin",
            "title": "The {U.S.} Business Cycle, 1867--1995: A Dynamic Factor Approach",
            "institution": "Centre for Economic Policy Research",
            "type": "Discussion Paper",
            "number": "7069",
            "year": "2008",
        },
    ),
    "Stock and Watson (2016)": (
        "article",
        "stock2016",
        {
            "author": "Stock, James H. and Watson, Mark W.",
            "title": "Core Inflation and Trend Inflation",
            "journal": "Review of Economics and Statistics",
            "volume": "98",
            "number": "4",
            "pages": "770--784",
            "year": "2016",
        },
    ),
    "Vehtari et al. 2021": (
        "article",
        "vehtari2021",
        {
            "author": "Vehtari, Aki and Gelman, Andrew and Simpson, Daniel and Carpenter, Bob and "
            'B{\\"u}rkner, Paul-Christian',
            "title": "Rank-Normalization, Folding, and Localization: An Improved {$\\widehat{R}$} "
            "for Assessing Convergence of {MCMC}",
            "journal": "Bayesian Analysis",
            "volume": "16",
            "number": "2",
            "pages": "667--718",
            "year": "2021",
        },
    ),
    f"comove {__version__}": (
        "misc",
        "comove",
        {
            "author": "{The comove developers}",
            "title": "comove: Dynamic Factor Models of How Economies Move Together",
            "note": f"Version {__version__}",
            "year": "2026",
        },
    ),
}


def bibtex(text: str) -> str:
    """The entries of the works that a text cites. Nothing of the text itself goes into them."""
    entries = []
    for citation, (kind, key, fields) in WORKS.items():
        if citation in text:
            lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
            entries.append(f"@{kind}{{{key},\n{lines}}}")
    return "\n\n".join(entries)
