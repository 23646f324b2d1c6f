"""The command `report`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from udbench.catalog.baselines import known_bound
from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.display import about_the_rest, optional_path, paragraph, table
from udbench.cli.options import SolutionFirstId, SolutionMark, SolutionOrder, SolutionPath
from udbench.core.certificate import checker
from udbench.core.errors import naming
from udbench.formats.certificates import open_certificate
from udbench.formats.printing import printable
from udbench.formats.solutions import read_solution
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.reporting import words
from udbench.reporting.files import REPORT
from udbench.reporting.report import SalesReport, check_report_path
from udbench.reporting.tables import Tables, as_text, largest_changes_first, listed_items

_ROWS_SHOWN = 40


@command("udbench report market.csv prices.json --certificate bound.cert -o report.html", writes={"output": REPORT})
def report(
    instance: Instance,
    solution: SolutionPath,
    certificate: Annotated[Path | None, typer.Option(help="A certificate, to show what is proved.")] = None,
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
    tables = Tables(sales)
    parts = [_items(tables), *_wrapped(words.about_items(sales))]

    customers = as_text(tables.customers(_ROWS_SHOWN))
    parts.append(table(customers) + _beyond_those_shown(sales.instance.bidders))

    parts.append(table(as_text(tables.summary())))
    parts += _wrapped([str(words.proof(sales, tables.notation))])

    if sales.other:
        changed = largest_changes_first(sales)
        changes = as_text(tables.changes(changed[:_ROWS_SHOWN]))
        parts.append(table(changes) + _beyond_those_shown(len(changed)))
        parts += _wrapped(words.about_breaches(sales, tables.notation))

    parts.append(table(as_text(tables.fragility())))
    return parts + _wrapped([f"{words.about_fragility(sales)} {words.CAUTION}"])


def _items(tables: Tables) -> str:
    """Return the table of the first items. Of a long product line, it has only those on sale."""
    sales = tables.report
    items = sales.instance.items
    shown = listed_items(sales)[:_ROWS_SHOWN]
    if sales.instance.is_product_line and sales.on_sale <= _ROWS_SHOWN < items:
        rest = f"\nand {items - sales.on_sale:,} that are not on sale"
        return table(as_text(tables.items(shown[: sales.on_sale]))) + rest
    return table(as_text(tables.items(shown))) + _beyond_those_shown(items)


def _beyond_those_shown(rows: int) -> str:
    """Return a last line for a table of so many rows in all, if they are more than are shown."""
    return about_the_rest(rows - _ROWS_SHOWN, "-o writes")


def _wrapped(texts: list[str]) -> list[str]:
    return [paragraph(printable(text)) for text in texts]
