"""The options of every command that takes an INSTANCE."""

import inspect
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from udbench.catalog.loading import load
from udbench.cli.display import what_was_read
from udbench.formats.instances import text
from udbench.formats.options import Hidden, Ids, Labels, Layout, Negative, Repeated, Rows, names_in
from udbench.formats.tables.marks import Mark
from udbench.objects.instance import Instance

Mirror = Annotated[str | None, typer.Option(metavar="URL", help="A mirror's URL or folder. Default: UDBENCH_MIRROR.")]


def load_instance(
    instance: Annotated[
        str, typer.Argument(metavar="INSTANCE", help="An id, an authors' file name, a path, or - for standard input.")
    ],
    items: Annotated[
        str | None,
        typer.Option(metavar="NAME,NAME", help="Keep only these items. FIRST:LAST is all from one to the other."),
    ] = None,
    names: Annotated[str | None, typer.Option(metavar="COLUMN", help="It has the bidders' names.")] = None,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="VALUE,VALUE", help="These stand for no answer, as 999 may.")
    ] = None,
    repeated: Annotated[Repeated | None, typer.Option(help="What counts if a bidder values an item twice.")] = None,
    ids: Annotated[Ids | None, typer.Option(help="Read the numbers of bidders and items as names.")] = None,
    hidden: Annotated[Hidden | None, typer.Option(help="What to do with a workbook's hidden rows and columns.")] = None,
    rows: Annotated[
        Rows | None, typer.Option(help="If a text file's header has another row count: which rows to read.")
    ] = None,
    first_id: Annotated[
        int | None, typer.Option(min=0, max=1, help="Whether the instance's ids count from 0 or 1.")
    ] = None,
    layout: Annotated[
        Layout | None,
        typer.Option(help="A table has a row for each valuation (rows), bidder (matrix) or item (transposed)."),
    ] = None,
    decimals: Annotated[
        int | None, typer.Option(help="Round the valuations to so many decimals, and other numbers that do not fit.")
    ] = None,
    labels: Annotated[
        Labels | None, typer.Option(help="Whether a matrix has labels for its columns, its rows or both.")
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="BIDDER,ITEM,VALUE", help="Pick these three of a long table's columns, by name."),
    ] = None,
    decimal_mark: Annotated[Mark | None, typer.Option(help="Whether 1,200 is 1.2 (,) or 1200 (.).")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook to read.")] = None,
    size: Annotated[str | None, typer.Option(metavar="COLUMN", help="It says how many each bidder stands for.")] = None,
    cost: Annotated[str | None, typer.Option(metavar="ROW", help="It has each item's cost for a unit sold.")] = None,
    outside: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="It has each bidder's utility from buying elsewhere.")
    ] = None,
    drop: Annotated[
        list[str] | None, typer.Option(metavar="NAME,NAME", help="Leave out these rows or columns.")
    ] = None,
    negative: Annotated[Negative | None, typer.Option(help="Read a negative number as 0.")] = None,
    current: Annotated[str | None, typer.Option(metavar="ROW", help="It has each item's price of today.")] = None,
    rules: Annotated[Path | None, typer.Option(metavar="FILE", help="Price rules, in TOML or JSON.")] = None,
    replace_rules: Annotated[
        bool, typer.Option("--replace-rules", help="Drop the instance's own rules for those of --rules.")
    ] = False,
    mirror: Mirror = None,
) -> Instance:
    given: dict[str, Any] = {name: value for name, value in locals().items() if value is not None}
    for option in ("drop", "missing"):  # which may be given several times
        given[option] = list(dict.fromkeys(name for listed in given.get(option, []) for name in names_in(listed)))
    loaded = load(given.pop("instance"), **given)
    if loaded.metadata.get("read_as") not in (None, text.HOW):
        print(f"{instance}: {what_was_read(loaded)}", file=sys.stderr)
    return loaded


class ReadingCommand(TyperCommand):
    """A command that takes an INSTANCE. Its help has the reading options apart from its own."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a second --rules, as the parser would drop the first without a word."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        if [parameter.name for parameter in given].count("rules") > 1:
            ctx.fail("--rules is given twice. Write all the rules in one file")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = ("Arguments", "Options", "Reading the instance", "Reading the solution")
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in titles}
        for parameter in self.get_params(ctx):
            name = parameter.name or ""
            kinds = (parameter.param_type_name == "argument", False, name in _OPTIONS, name.startswith("solution_"))
            if record := parameter.get_help_record(ctx):
                sections[titles[kinds.index(True) if any(kinds) else 1]].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


_OPTIONS = inspect.signature(load_instance).parameters
