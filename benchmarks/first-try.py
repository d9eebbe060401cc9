"""Real panels with nothing set but the data and `defaults: 2`, through the workflow.

--mirror is a folder with gdp_oecd.csv, with levels/*.csv, and with panels/*.csv that are already
transformed. Names after the options choose some. The results stay in --results, so a run can be
taken up again.

--fresh takes other panels in their place, which had no part in choosing the defaults.
--forecasts scores the forecasts of the OECD panel instead.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from comove.base.files import read_json
from comove.base.tables import read_table
from shared import ROOT

G7 = ["USA", "JPN", "CAN", "GBR", "FRA", "DEU", "ITA"]
OUTSIDE_EUROPE = ["USA", "JPN", "CAN", "AUS", "NZL"]
EUROPE = "GBR AUT BEL DNK FIN FRA DEU IRL ITA SWE NLD NOR CHE ESP".split()  # noqa: SIM905

LEVELS: dict[str, dict[str, Any]] = {
    "pink_sheet_commodities": {"sample": ["1990-01", None]},
    "us_states_unemployment": {"transform": "difference", "sample": ["1990-01", None]},
    "eu_bond_yields": {"transform": "difference", "sample": ["2001-01", None]},
    "french_30_industries": {"transform": "none", "sample": ["1985-01", None]},
}
EVALUATION = {
    "origins": ["2004Q4", "2021Q2"],
    "horizons": [1],
    "benchmarks": ["ar"],
    "periods": {"to 2019": [2005, 2019], "from 2020Q3": ["2020Q3", "2021Q3"]},
    "sampler": {"chains": 2, "warmup": 500, "draws": 1500, "thin": 5},
}


def oecd(series: list[str], last: str | None = None, first: str = "1970Q1") -> dict[str, Any]:
    return {"data": {"source": "oecd-qna-2021", "series": series, "sample": [first, last]}}


def fresh_studies(mirror: Path) -> dict[str, dict[str, Any]]:
    def read(file: str, **settings: Any) -> dict[str, Any]:
        return {"data": {"file": str(mirror / file), **settings}}

    latin = ["ARG", "BOL", "BRA", "CHL", "COL", "ECU", "MEX", "PER", "URY", "VEN"]
    emerging = ["ARG", "BRA", "CHL", "COL", "CZE", "HUN", "IDN", "IND", "KOR", "MEX", "POL", "TUR"]
    maddison = {"sheet": "Full data", "columns": {"value": "gdppc"}, "sample": [1900, None]}
    return {
        "emerging-gdp": oecd(emerging, first="1995Q1"),
        "latin-gdp": read("exports/mpd2020.xlsx", series=latin, **maddison),
        "eurostat-gdp": read("exports/eurostat_sdg_08_10.tsv", filter={"unit": "CLV10_EUR_HAB"}),
        "jst-consumption": read("exports/jst.xlsx", columns={"value": "rconsbarro"}),
        "jst-inflation": read("exports/jst.xlsx", columns={"value": "cpi"}, breaks="keep"),
        "gvar-equities": read("exports/gvar_country.xls", series=["eq"], transform="difference"),
        "gvar-rates": read("exports/gvar_country.xls", series=["lr"], transform="difference"),
        "canada-prices": read("exports/statcan.csv", century=2000),
        "us-history": read("us_history.csv", transform="growth"),
    }


def studies(mirror: Path) -> dict[str, dict[str, Any]]:
    regional = {
        "groups": {"europe": EUROPE},
        "model": {"factors": {"world": "all", "europe": "europe"}},
    }
    found = {
        "g7": oecd(G7),
        "g7-to-2019": oecd(G7, "2019Q4"),
        "oecd": oecd(OUTSIDE_EUROPE + EUROPE),
    }
    found["oecd-europe"] = found["oecd"] | regional
    for path in sorted(mirror.glob("panels/*.csv")):
        found[path.stem] = {"data": {"file": str(path), "transform": "none"}}
    for path in sorted(mirror.glob("levels/*.csv")):
        found[path.stem] = {"data": {"file": str(path), **LEVELS.get(path.stem, {})}}
    prices = {"columns": {"value": "cpi"}, "sample": ["1961", "2019"]}
    found["jst_inflation"] = {"data": {"file": str(mirror / "exports/jst.xlsx"), **prices}}
    return found


def headline(folder: Path) -> float | None:
    if not (path := folder / "tables/common_share.csv").exists():
        return None
    return float(read_table(path).query("of == span == 'all'")["median"].iloc[0])


def outcome(folder: Path) -> dict[str, Any]:
    if not (folder / "convergence.json").exists():
        return {"passed": "no verdict", "sweeps": None}
    verdict, modes = read_json(folder / "convergence.json"), read_json(folder / "modes.json")
    return {
        "passed": verdict["passed"],
        "sweeps": verdict["sampler"]["warmup"] + verdict["sampler"]["draws"],
        "rounds": len(verdict["rounds"]),
        "rhat": verdict["max_rhat"],
        "modes": len(modes["modes"]),
        "share": headline(folder),
    }


def early_shares(folder: Path) -> pd.Series:
    table = read_table(folder / "tables/variance.csv").query("measure == 'share'")
    table = table.query("component == 'world' and '1980' <= period < '2015'")
    return table.set_index(["series", "period"])["median"]


def summarise(folder: Path, chosen: list[str]) -> None:
    table = pd.DataFrame({name: outcome(folder / "results" / name) for name in chosen}).T
    print(
        table.to_string(),
        f"\nThe median panel needs {table['sweeps'].median():,.0f} sweeps a chain.",
    )
    pair = [folder / "results" / name for name in ("g7", "g7-to-2019")]
    if all((own / "tables/variance.csv").exists() for own in pair):
        move = (early_shares(pair[0]) - early_shares(pair[1])).abs().mean()
        print(f"Adding 2020-21 moves the G7's shares for 1980-2014 by {move:.3f}, on average.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mirror", type=Path, required=True)
    parser.add_argument("--results", type=Path, default=ROOT / "results" / "first-try")
    parser.add_argument("--budget", type=int, help="a sampler.budget below the default")
    parser.add_argument("--cores", default="all")
    parser.add_argument("--fresh", action="store_true")
    parser.add_argument("--forecasts", action="store_true")
    parser.add_argument("names", nargs="*")
    given = parser.parse_args()
    mirror, folder = given.mirror.resolve(), given.results.resolve()
    known = fresh_studies(mirror) if given.fresh else studies(mirror)
    if given.forecasts:
        known = {name: known[name] | {"evaluation": EVALUATION} for name in ("oecd", "oecd-europe")}
    chosen = {name: known[name] for name in given.names or known}
    folder.mkdir(parents=True, exist_ok=True)
    shared = {"defaults": 2} | ({"sampler": {"budget": given.budget}} if given.budget else {})
    for name, study in chosen.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(shared | study, sort_keys=False))
    files = ",".join(f"{name}.yaml" for name in chosen)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["evaluate" if given.forecasts else "all", "--cores", given.cores]
    subprocess.run([*command, "--config", f"studies={files}", f"mirror={mirror}"], cwd=folder)
    if given.forecasts:
        for name in chosen:
            print(name, read_table(folder / "results" / name / "tables/evaluation.csv").to_string())
    else:
        summarise(folder, list(chosen))


if __name__ == "__main__":
    main()
