"""The command `report`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.catalog.baselines import known_bound
from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.display import facts, optional_path, paragraph, short_table, table
from udbench.cli.options import SolutionFirstId, SolutionMark, SolutionOrder, SolutionPath
from udbench.core.certificate import checker
from udbench.core.errors import naming
from udbench.core.numbers import percent
from udbench.formats.certificates import open_certificate
from udbench.formats.printing import printable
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

_ROWS_SHOWN = 40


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
) -> Answer:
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
    given = read(solution)

    other = None
    if against:
        before = read(against)
        with naming(against):
            other = Solution(before.pricing_on(instance))

    proved = None
    if certificate:
        with naming(certificate):
            proved = checker.verify(instance, open_certificate(certificate))

    with naming(solution):
        sales = SalesReport.of(instance, given, known_bound(instance, proved), other)

    parts = _as_paragraphs(sales)
    if output:
        sales.write(output, overwrite=True)  # The path was checked before the work.
        parts.append(f"Wrote {output}")
    data = {
        **sales.summary,
        "items": sales.items,
        "bidders": sales.bidders,
        "against": sales.against,
        "fragility": sales.fragility,
        "path": optional_path(output),
    }
    return Answer(data, "\n\n".join(parts))


def _as_paragraphs(sales: SalesReport) -> list[str]:
    """Return the report's tables and sentences for the terminal."""
    summary = summary_for_people(sales)
    summary["gap"] = None if sales.gap is None else percent(sales.gap)
    parts = [
        _table_of_side("item", sales.items, for_none="withheld"),
        _table_of_side("bidder", sales.bidders, for_none="nothing"),
        facts(**summary),
    ]

    if sales.other:
        header, *rows, total = as_text(changes(sales))
        parts.append(table([header, *rows[:_ROWS_SHOWN], total]))
    if breach := breach_in_words(sales):
        parts.append(paragraph(printable(breach)))

    parts.append(table(as_text(fragility_table(sales))))
    parts.append(paragraph(f"{fragility_in_words(sales)} {CAUTION}"))
    return parts


def _table_of_side(side: str, rows: list[dict[str, Any]], for_none: str) -> str:
    """Return a table of the first items or bidders. Its first column, which has their names, is headed by `side`."""
    _, *other_columns = rows[0]
    cells = [[for_none if value is None else value for value in row.values()] for row in rows]
    return short_table([side, *other_columns], cells, _ROWS_SHOWN, "-o writes")
