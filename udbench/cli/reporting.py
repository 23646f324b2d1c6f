"""report."""

import textwrap
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.catalog.baselines import known_bound
from udbench.cli.app import Report, command
from udbench.cli.display import facts, printable, table
from udbench.cli.validating import SolutionFirstId, SolutionMark, SolutionOrder, SolutionPath
from udbench.core.certificate import checker
from udbench.core.errors import naming
from udbench.core.numbers import percent
from udbench.formats.certificates import open_certificate
from udbench.formats.solutions import read_solution
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.reporting.files import REPORT
from udbench.reporting.report import SalesReport, check_report_path
from udbench.reporting.tables import (
    CAUTION,
    as_text,
    breach_in_words,
    changes,
    fragility_in_words,
    fragility_table,
    summary_for_people,
)

_LISTED = 40  # rows of a table, in the text


@command("udbench report market.csv prices.json --certificate bound.cert -o report.html", writes={"output": REPORT})
def report(
    instance: Instance,
    solution: SolutionPath,
    certificate: Annotated[Path | None, typer.Option(help="A certificate, for the gap.")] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="SOLUTION", help="Prices to compare with. Default: today's, from --current.")
    ] = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="Write .html, .xlsx or .csv.")] = None,
    solution_first_id: SolutionFirstId = None,
    solution_decimal_mark: SolutionMark = None,
    solution_order: SolutionOrder = None,
) -> Report:
    """Show what each item sells and earns, who buys what, and how fragile the profit is."""
    if output:
        check_report_path(output)
    read = partial(
        read_solution,
        instance=instance,
        first_id=solution_first_id,
        decimal_mark=solution_decimal_mark,
        order=solution_order,
    )
    given, other = read(solution), read(against) if against else None
    with naming(against):
        other = other and Solution(other.pricing_on(instance))
    with naming(certificate):
        proved = checker.verify(instance, open_certificate(certificate)) if certificate else None
    with naming(solution):
        made = SalesReport.of(instance, given, known_bound(instance, proved), other)
    if output:
        made.write(output, overwrite=True)  # The path was checked before the work.
    summary = summary_for_people(made) | {"gap": None if made.gap is None else percent(made.gap)}
    parts = [_listed("item", made.items, "withheld"), _listed("bidder", made.bidders, "nothing"), facts(**summary)]
    if made.other:
        header, *rows, total = as_text(changes(made))
        parts.append(table([header, *rows[:_LISTED], total]))
    if breach := breach_in_words(made):
        parts.append(textwrap.fill(printable(breach), 100))
    parts += [table(as_text(fragility_table(made))), textwrap.fill(f"{fragility_in_words(made)} {CAUTION}", 100)]
    data = made.summary | {key: getattr(made, key) for key in ("items", "bidders", "against", "fragility")}
    data["path"] = output and str(output)
    return Report(data, "\n\n".join(parts + [f"Wrote {output}"] * bool(output)))


def _listed(side: str, rows: list[dict[str, Any]], missing: str) -> str:
    shown = [[missing if value is None else value for value in row.values()] for row in rows[:_LISTED]]
    more = f"\nand {len(rows) - _LISTED:,} more, which -o writes" * (len(rows) > _LISTED)
    return table([[side, *list(rows[0])[1:]], *shown]) + more
