"""What every command shares: --json, the reading options, and errors as messages with exit codes."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from udbench.cli.reading import ReadingCommand, load_instance
from udbench.core.errors import UdbenchError, UdbenchWarning, UsageError
from udbench.formats.exact_json import format_json
from udbench.formats.files import STANDARD
from udbench.formats.outputs import Kind, Output, check_outputs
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
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Also replace files that udbench did not write, or of another kind.")
]
_AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, with exact numbers.")]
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
    writes: Mapping[str, Kind] | None = None,
) -> Callable[[Callable[..., Report]], Callable[..., Report]]:
    """Register a function as a command. If its first parameter is `instance`, the command loads an INSTANCE for it.

    `writes` has the parameters that name files to write, each with its kind of file. The command then takes
    --overwrite, and checks those files before it does anything else.
    """
    kinds = writes or {}

    def register(function: Callable[..., Report]) -> Callable[..., Report]:
        own = inspect.signature(function).parameters
        loading = inspect.signature(load_instance).parameters if list(own)[:1] == ["instance"] else {}

        def call(arguments: dict[str, Any]) -> Report:
            _check_paths(arguments, kinds)
            if loading:
                arguments["instance"] = load_instance(**{name: arguments.pop(name) for name in loading})
            return function(**{name: arguments[name] for name in own})

        def wrapper(json: bool, **arguments: Any) -> None:
            is_taken = any(str(arguments[name]) == STANDARD for name in kinds)
            raise typer.Exit(_answer(lambda: call(arguments), json, sys.stderr if is_taken else sys.stdout))

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = {name: parameter.replace(kind=keyword) for name, parameter in {**own, **loading}.items()}
        if kinds:
            parameters["overwrite"] = inspect.Parameter("overwrite", keyword, default=False, annotation=Overwrite)
        parameters["json"] = inspect.Parameter("json", keyword, default=False, annotation=_AsJson)
        wrapper.__dict__["__signature__"] = inspect.Signature(list(parameters.values()))
        wrapper.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}

        parent.command(
            name or function.__name__,
            cls=ReadingCommand if loading else None,
            help=function.__doc__,
            epilog=f"\b\nExample:\n  {example}",
        )(wrapper)
        return function

    return register


def _check_paths(arguments: dict[str, Any], kinds: Mapping[str, Kind]) -> None:
    """Hold a command's outputs against its inputs, which are its instance and all its other paths."""
    inputs = [
        value
        for name, value in arguments.items()
        if name not in kinds and (name == "instance" or isinstance(value, Path))
    ]
    if [str(path) for path in inputs].count(STANDARD) > 1:
        raise UsageError("- is named twice, but standard input holds only one file")

    # A solution that is improved, by --repair or from --start, may be written back to its own file.
    improved = arguments["solution"] if arguments.get("mend") else arguments.get("start")
    outputs = [
        Output(arguments[name], kind, improves=improved if name == "output" else None)
        for name, kind in kinds.items()
        if arguments[name] is not None
    ]
    check_outputs(outputs, inputs, overwrite=arguments.get("overwrite", False))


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
