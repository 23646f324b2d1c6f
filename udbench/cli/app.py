"""What every command shares: --json, the reading options, and errors as messages with exit codes."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any, TextIO

import typer

from udbench.cli.reading import ReadingCommand, load_instance
from udbench.core.errors import UdbenchError, UdbenchWarning, UsageError
from udbench.formats.exact_json import format_json
from udbench.formats.files import STANDARD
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
        loading = (
            list(inspect.signature(load_instance).parameters.values()) if own and own[0].name == "instance" else []
        )
        as_json = Annotated[bool, typer.Option("--json", help="Print one JSON document, with exact numbers.")]

        def call(arguments: dict[str, Any]) -> Report:
            _check_paths(arguments, writes)
            if loading:
                arguments["instance"] = load_instance(**{p.name: arguments.pop(p.name) for p in loading})
            return function(**arguments)

        def wrapper(json: bool, **arguments: Any) -> None:
            is_taken = STANDARD in map(str, _paths(arguments, writes))
            raise typer.Exit(_answer(lambda: call(arguments), json, sys.stderr if is_taken else sys.stdout))

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [p.replace(kind=keyword) for p in (*loading[:1], *own[bool(loading) :], *loading[1:])]
        parameters.append(inspect.Parameter("json", keyword, default=False, annotation=as_json))
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        kind, epilog = ReadingCommand if loading else None, f"\b\nExample:\n  {example}"
        parent.command(name or function.__name__, cls=kind, help=function.__doc__, epilog=epilog)(wrapper)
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
