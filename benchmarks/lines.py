"""Product lines: markets with a shelf or set-up costs.

    python benchmarks/lines.py [PART ...]

Every solve has one thread. The collections `timbuk2` and `flpr` are downloaded, unless UDBENCH_MIRROR has them.
"""

from bounds import figures, market
from harness import Row, main, measure

import udbench
from udbench.baselines.report import markdown
from udbench.core.numbers import percent

WHOLE_PRICES = {"all": {"step": 1}}
SETUP_COST = 30_000  # of every item, in a drawn market that has no shelf

TIMBUK2 = [{"name": "timbuk2", "shelf": shelf} for shelf in (1, 2, 3, 4, 5, 10, 20, 50)]
DRAWN = [
    {"name": "travel 1000 x 100", "shelf": 10},
    {"name": "line 200 x 100", "shelf": 5},
    {"name": "line 200 x 100", "shelf": 15},
    {"name": "line 200 x 100", "shelf": None},
    {"name": "line 1000 x 300", "shelf": 5},
    {"name": "vertical 300 x 50", "shelf": 5},
    {"name": "conjoint 300 x 100", "shelf": 5},
]
FLPR = {items: [f"flpr/facilities-{size}-{n}" for n in range(1, 11)] for items, size in ((40, "100x40"), (100, "100"))}


def line_of(name: str, shelf: int | None, whole: bool) -> udbench.Instance:
    """Return Timbuk2 or a drawn market with this shelf. A drawn one without a shelf has set-up costs."""
    if name == "timbuk2":
        return udbench.load(f"timbuk2/bags-330x512-shelf{shelf}-0")
    if name.startswith("flpr/"):
        return udbench.load(name)

    drawn = market(name)
    return udbench.Instance.from_matrix(
        drawn.to_matrix(),
        sizes=drawn.sizes,
        costs=drawn.costs,
        outside=drawn.outside_options,
        rules=WHOLE_PRICES if whole else None,
        setup_costs=None if shelf else [SETUP_COST] * drawn.items,
        shelf=shelf,
    )


def solve(name: str, shelf: int | None, whole: bool, method: str, limit: float) -> Row:
    instance = line_of(name, shelf, whole)
    return figures(instance, udbench.solve(instance, method, time_limit=limit, gap=0, threads=1))


def _beside_search(results: str, markets: list[Row], whole: bool, jobs: int) -> str:
    """Measure `auto` for a minute and `search` for 5 s on each market, and return a table of both."""
    cases = [case | {"whole": whole, "method": "auto", "limit": 60} for case in markets]
    cases += [case | {"whole": whole, "method": "search", "limit": 5} for case in markets]
    rows = measure(results, solve, cases, jobs)
    searched = {(row["name"], row["shelf"]): row["profit"] for row in rows if row["method"] == "search"}

    lines = []
    for row in rows:
        if row["method"] == "auto":
            shortfall = 1 - searched[row["name"], row["shelf"]] / row["profit"]
            shelf = row["shelf"] or f"none; set-up costs of {SETUP_COST:,}"
            costs = [row["seconds"], row["verify_seconds"]]
            lines.append([row["name"], shelf, row["profit"], percent(row["gap"]), *costs, f"{shortfall:.3%}"])
    headings = ["market", "shelf", "profit", "gap", "seconds", "of those, to verify", "`search` in 5 s is short by"]
    return markdown(headings, lines)


def whole_prices(jobs: int) -> str:
    return _beside_search("lines-whole", TIMBUK2 + DRAWN, whole=True, jobs=jobs)


def fine_prices(jobs: int) -> str:
    return _beside_search("lines-fine", DRAWN, whole=False, jobs=jobs)


def facilities(jobs: int) -> str:
    names = [name for names in FLPR.values() for name in names]
    cases = [{"name": name, "shelf": 5, "whole": True, "method": "auto", "limit": 60} for name in names]
    rows = measure("lines-flpr", solve, cases, jobs)

    lines = []
    for items, names in FLPR.items():
        ours = [row for row in rows if row["name"] in names]
        optimal = sum(row["gap"] == 0 for row in ours)
        slowest = max((row["seconds"] for row in ours), default="-")
        lines.append([f"100 x {items}", f"{optimal} of {len(ours)}", slowest])
    return markdown(["`flpr`", "proved optimal", "slowest, seconds"], lines)


def large(jobs: int) -> str:
    names = ["conjoint 5000 x 2000", "travel 5000 x 2000"]
    cases = [{"name": name, "shelf": 10, "whole": False, "method": "auto", "limit": 60} for name in names]
    rows = measure("lines-large", solve, cases, jobs)
    lines = [[row["name"], row["shelf"], percent(row["gap"]), row["seconds"], row["mb"]] for row in rows]
    return markdown(["market", "shelf", "gap", "seconds", "peak MB"], lines)


PARTS = {"lines-whole": whole_prices, "lines-flpr": facilities, "lines-fine": fine_prices, "lines-large": large}

if __name__ == "__main__":
    main(__doc__, PARTS)
