"""The command `conjoint`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.api import studies
from udbench.cli.answers import Answer
from udbench.cli.app import Function, command, spell_out_keywords
from udbench.cli.display import paragraph, what_was_read
from udbench.cli.instances import what_was_written
from udbench.cli.options import InstanceOutput, RulesFile
from udbench.cli.reading import asking, given_options, reading_parameter
from udbench.formats.instances.writing import INSTANCE, write_instance
from udbench.studies.market import PRICE_FIT
from udbench.studies.partworths import OPTIONS


def _with_table_options(function: Function) -> Function:
    """Give the command the reading options that have a meaning for partworths, in place of its last `**options`."""
    spell_out_keywords(function, map(reading_parameter, OPTIONS))
    return function


@command(
    "udbench conjoint partworths.csv --design design.toml --rules prices.toml --shelf 5 -o market.h5",
    writes={"output": INSTANCE},
    reads_a_table=True,
)
@_with_table_options
def conjoint(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Partworths, a row for each respondent, or -.")],
    design: Annotated[Path, typer.Option(metavar="FILE", help="The attributes, costs and competitors, in TOML.")],
    output: InstanceOutput,
    rules: RulesFile = None,
    shelf: Annotated[int | None, typer.Option(metavar="K", help="The most products that may be on sale.")] = None,
    decimals: Annotated[int | None, typer.Option(metavar="N", help="Of the valuations. Default: 4.")] = None,
    **options: Any,
) -> Answer:
    """Make a market of a conjoint study's partworths, with an item for each product. A tie goes to the competitor."""
    with asking():
        market = studies.conjoint(table, design, rules=rules, shelf=shelf, decimals=decimals, **given_options(options))
    print(f"{table}: {what_was_read(market)}", file=sys.stderr)

    write_instance(output, market)
    written = what_was_written(market, output)
    fit = market.metadata.get(PRICE_FIT)
    if fit is None:
        return written

    about_fit = paragraph(
        "A straight line was fitted to each respondent's partworths of the prices. In money, it misses them by up to "
        f"{fit['median_error']:.2f} for the median respondent, and by up to {fit['largest_error']:.2f} for the worst."
    )
    return Answer(written.data | {PRICE_FIT: fit}, f"{written.text}\n\n{about_fit}")
