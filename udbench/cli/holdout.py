"""holdout."""

import textwrap
from typing import Annotated

import typer

from udbench.cli.app import Report, command
from udbench.cli.display import price_table, table
from udbench.cli.solving import Seed
from udbench.cli.validating import Output
from udbench.core.errors import UdbenchError
from udbench.formats.solutions.writing import SOLUTION, check_solution_name, write_solution
from udbench.objects.instance import Instance
from udbench.reporting.money import places_of_totals
from udbench.solvers.holdout import folds as folding


@command("udbench holdout survey.csv --current Today -o prices.csv", writes={"output": SOLUTION})
def holdout(
    instance: Instance,
    folds: Annotated[int, typer.Option(help="Into how many groups the bidders are split.")] = 5,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the whole.")] = 30,
    seed: Seed = 0,
    output: Output = None,
) -> Report:
    """Estimate what prices will earn on other people, and recommend some. -o writes those."""
    if output:
        check_solution_name(output)
    try:
        found = folding.holdout(instance, folds=folds, time_limit=time_limit, seed=seed)
    except KeyboardInterrupt:
        raise UdbenchError("interrupted, without a result. A shorter --time-limit gives one sooner") from None
    if output:
        write_solution(output, found.solution)
    estimates, count = found.estimates, len(found.flat.by_fold)
    places = places_of_totals([x for own in estimates.values() for x in (own.in_sample, own.held_out)])
    rows = [
        [name, *(f"{float(x):,.{places}f}" for x in (own.in_sample, own.held_out, own.spread))]
        for name, own in estimates.items()
    ]
    parts = [table([["prices", "in sample", "held out", f"spread of {count} folds"], *rows])]
    parts += [textwrap.fill(found.meaning, 100), price_table(instance.labels("item"), found.solution.prices)]
    data = {name: own.figures for name, own in estimates.items()}
    data["recommended"] |= found.blend._asdict()
    facts = {"folds": count, "too_few": found.too_few, "meaning": found.meaning, "path": output and str(output)}
    facts |= {"people": found.people, "people_fitted": found.people_fitted, "hurried": found.hurried}
    return Report(data | facts, "\n\n".join(parts + [f"Wrote {output}"] * bool(output)))
