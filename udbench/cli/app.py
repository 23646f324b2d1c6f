"""What every command shares: --json, the reading options, and errors as messages with exit codes."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from udbench.catalog.loading import load
from udbench.cli.display import what_was_read
from udbench.core.errors import UdbenchError, UdbenchWarning, UsageError
from udbench.core.instance import Instance
from udbench.formats.exact_json import format_json
from udbench.formats.files import STANDARD
from udbench.formats.instances import text
from udbench.formats.options import Labels, Layout, Negative, Rows, names_in
from udbench.formats.tables.marks import Mark
from udbench.version import __version__


def group(description: str, example: str) -> typer.Typer:
    return typer.Typer(
        help=description,
        epilog=f"\b\nExample:\n  {example}",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


app = group(
    "Standard instances, exact validation and certified baselines for unit-demand envy-free pricing.",
    "udbench solve v1/popularity-100-0 -o prices.json",
)

Set = Annotated[str, typer.Argument(metavar="SET", help="A collection (v1), a named set (v1/small), an id or a glob.")]
Mirror = Annotated[str | None, typer.Option(metavar="URL", help="A mirror's URL or folder. Default: UDBENCH_MIRROR.")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", min=1, help="Local processes to use.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")]
CORES = min(os.cpu_count() or 1, 8)


@dataclass(frozen=True)
class Report:
    """A command's answer, for programs and for people."""

    data: Any
    text: str
    exit_code: int = 0


def _print_version(asked: bool) -> None:
    if asked:
        print(f"udbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """The options that come before a command."""


def _load(
    instance: Annotated[
        str, typer.Argument(metavar="INSTANCE", help="An id, an authors' file name, a path, or - for standard input.")
    ],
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
    decimals: Annotated[int | None, typer.Option(help="Round the valuations to so many decimals.")] = None,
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
    negative: Annotated[Negative | None, typer.Option(help="Read a negative valuation as 0.")] = None,
    current: Annotated[str | None, typer.Option(metavar="ROW", help="It has each item's price of today.")] = None,
    rules: Annotated[Path | None, typer.Option(metavar="FILE", help="Price rules, in TOML or JSON.")] = None,
    mirror: Mirror = None,
) -> Instance:
    loaded = load(
        instance,
        mirror=mirror,
        rows=rows,
        first_id=first_id,
        layout=layout,
        decimals=decimals,
        labels=labels,
        columns=columns,
        decimal_mark=decimal_mark,
        sheet=sheet,
        size=size,
        cost=cost,
        outside=outside,
        drop=list(dict.fromkeys(name for names in drop or [] for name in names_in(names))),
        negative=negative,
        current=current,
        rules=rules,
    )
    if loaded.metadata.get("read_as") not in (None, text.HOW):
        print(f"{instance}: {what_was_read(loaded)}", file=sys.stderr)
    return loaded


def command(
    example: str,
    *,
    name: str | None = None,
    parent: typer.Typer = app,
    writes: tuple[str, ...] = ("output", "certificate"),
) -> Callable[[Callable[..., Report]], Callable[..., Report]]:
    """Register a function. If its first parameter is `instance`, the command takes an INSTANCE and loads it.

    `writes` has the parameters that name files to write.
    """

    def register(function: Callable[..., Report]) -> Callable[..., Report]:
        own = list(inspect.signature(function).parameters.values())
        loading = list(inspect.signature(_load).parameters.values()) if own and own[0].name == "instance" else []
        as_json = Annotated[bool, typer.Option("--json", help="Print one JSON document, with exact numbers.")]

        def call(arguments: dict[str, Any]) -> Report:
            _check_paths(arguments, writes)
            if loading:
                arguments["instance"] = _load(**{p.name: arguments.pop(p.name) for p in loading})
            return function(**arguments)

        def wrapper(json: bool, **arguments: Any) -> None:
            is_taken = STANDARD in map(str, _paths(arguments, writes))
            raise typer.Exit(_answer(lambda: call(arguments), json, sys.stderr if is_taken else sys.stdout))

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [p.replace(kind=keyword) for p in (*loading[:1], *own[bool(loading) :], *loading[1:])]
        parameters.append(inspect.Parameter("json", keyword, default=False, annotation=as_json))
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        parent.command(name or function.__name__, help=function.__doc__, epilog=f"\b\nExample:\n  {example}")(wrapper)
        return function

    return register


def _paths(arguments: dict[str, Any], names: Iterable[str]) -> list[Any]:
    return [arguments[name] for name in names if arguments.get(name) is not None]


def _check_paths(arguments: dict[str, Any], outputs: tuple[str, ...]) -> None:
    """No output may replace the instance or another output. Standard input and output hold one file each."""
    inputs = {"instance", "solution", "start", "certificate", "rules", "against"} - set(outputs)
    for names, stream in ((inputs, "input"), (outputs, "output")):
        if list(map(str, _paths(arguments, names))).count(STANDARD) > 1:
            raise UsageError(f"- is named twice, but standard {stream} holds only one file")
    paths = [
        os.path.realpath(path) for path in _paths(arguments, ("instance", "rules", *outputs)) if str(path) != STANDARD
    ]
    if len(set(paths)) < len(paths):
        raise UsageError(f"{max(paths, key=paths.count)} is named twice, so one file would overwrite the other")


def _answer(call: Callable[[], Report], as_json: bool, stream: TextIO) -> int:
    """The report goes to standard output, unless a file does."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UdbenchWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            report = call()
        except UdbenchError as error:
            return _fail(str(error), error.exit_code, as_json)
        except OSError as error:
            return _fail(f"{error.filename or 'the system'}: {error.strerror or error}", 1, as_json)
        except MemoryError:
            return _fail("out of memory", 1, as_json)
        except KeyboardInterrupt:
            return _fail("interrupted. What was finished is kept: run this again to go on", 1, as_json)
    try:
        shown = format_json(report.data) if as_json else report.text
        print(shown.encode(stream.encoding, "replace").decode(stream.encoding), file=stream, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            return _fail(f"standard output: {error.strerror}", 1, False)
    return report.exit_code


def _fail(message: str, exit_code: int, as_json: bool) -> int:
    print(f"error: {message}", file=sys.stderr)
    if as_json:
        print(format_json({"error": message, **({"valid": False} if exit_code == 3 else {})}))
    return exit_code
