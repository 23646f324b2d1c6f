"""The command `holdout`."""

from typing import Annotated

import typer

from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.display import optional_path, paragraph, price_table, table
from udbench.cli.options import Seed, SolutionOutput
from udbench.core.errors import UdbenchError
from udbench.formats.solutions.writing import SOLUTION, check_solution_name, write_solution
from udbench.objects.instance import Instance
from udbench.reporting.money import places_of_totals
from udbench.solvers.holdout import folds as folding
from udbench.solvers.holdout.result import Holdout


@command("udbench holdout survey.csv --current Today -o prices.csv", writes={"output": SOLUTION})
def holdout(
    instance: Instance,
    folds: Annotated[int, typer.Option(help="Into how many groups the bidders are split.")] = 5,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the whole.")] = 30,
    seed: Seed = 0,
    output: SolutionOutput = None,
) -> Answer:
    """Estimate what prices will earn on other people, and recommend some. -o writes those."""
    if output:
        check_solution_name(output)
    try:
        found = folding.holdout(instance, folds=folds, time_limit=time_limit, seed=seed)
    except KeyboardInterrupt:
        raise UdbenchError("interrupted, without a result. A shorter --time-limit gives one sooner") from None
    if output:
        write_solution(output, found.solution)

    parts = [
        _table_of_estimates(found),
        paragraph(found.meaning),
        price_table(instance, found.solution.prices),
    ]
    if output:
        parts.append(f"Wrote {output}")

    estimates = {name: estimate.figures for name, estimate in found.estimates.items()}
    estimates["recommended"] |= found.blend._asdict()
    data = {
        **estimates,
        "folds": len(found.flat.by_fold),
        "too_few": found.too_few,
        "meaning": found.meaning,
        "path": optional_path(output),
        "people": found.people,
        "people_fitted": found.people_fitted,
        "hurried": found.hurried,
    }
    return Answer(data, "\n\n".join(parts))


def _table_of_estimates(found: Holdout) -> str:
    """Return a row of profits for each kind of prices, all with the same number of decimals."""
    profits = []
    for estimate in found.estimates.values():
        profits += [estimate.in_sample, estimate.held_out]
    places = places_of_totals(profits)

    rows = [["prices", "in sample", "held out", f"spread of {len(found.flat.by_fold)} folds"]]
    for name, estimate in found.estimates.items():
        figures = (estimate.in_sample, estimate.held_out, estimate.spread)
        rows.append([name, *(f"{float(figure):,.{places}f}" for figure in figures)])
    return table(rows)
