"""The application, and the decorator that turns a function into one of its commands."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.cli.answers import Answer, run_and_print
from udbench.cli.options import AsJson, Overwrite
from udbench.cli.reading import ReadingCommand, load_instance
from udbench.core.errors import UsageError
from udbench.formats.files import STANDARD
from udbench.formats.outputs import Kind, Output, check_outputs
from udbench.version import __version__

Function = Callable[..., Answer]
Arguments = dict[str, Any]  # of one call of a command, by the names of its parameters


def group(description: str, example: str) -> typer.Typer:
    """Return an empty group of commands, with plain help that ends in an example."""
    return typer.Typer(
        help=description,
        epilog=_epilog(example),
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def _epilog(example: str) -> str:
    return f"\b\nExample:\n  {example}"  # The backspace keeps the lines from being wrapped.


app = group(
    "Standard instances, exact validation and certified baselines for unit-demand envy-free pricing.",
    "udbench solve v1/popularity-100-0 -o prices.json",
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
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
    improves: Callable[[Arguments], Path | None] | None = None,
    reads_a_table: bool = False,
) -> Callable[[Function], Function]:
    """Register a function as a command. Its parameters become the options, and every command also takes --json.

    If it has a parameter `instance`, the command takes an INSTANCE and the reading options, and loads it.
    One that `reads_a_table` by itself says so, and its questions then offer whole command lines too.
    `writes` has the parameters that name files to write, each with its kind of file. The command then takes
    --overwrite, and checks those files before it does anything else. No output may replace an input, except that
    `output` may replace the one that `improves` picks from the arguments.
    """
    kinds = writes or {}

    def register(function: Function) -> Function:
        parameters = inspect.signature(function).parameters
        reading = inspect.signature(load_instance).parameters if "instance" in parameters else {}

        def call(arguments: Arguments) -> Answer:
            improved = improves(arguments) if improves else None
            _check_paths(arguments, kinds, improved)
            if reading:
                arguments["instance"] = load_instance(**{key: arguments[key] for key in reading})
            return function(**{key: arguments[key] for key in parameters})

        def invoke(json: bool, **arguments: Any) -> None:
            # A file that is written to standard output has it to itself.
            prints_a_file = any(str(arguments[key]) == STANDARD for key in kinds)
            stream = sys.stderr if prints_a_file else sys.stdout
            raise typer.Exit(run_and_print(lambda: call(arguments), as_json=json, stream=stream))

        # The instance's parameter in `reading`, which is a name to load, takes the place of the function's own.
        options = {**parameters, **reading}
        if kinds:
            options["overwrite"] = keyword_parameter("overwrite", Overwrite, default=False)
        options["json"] = keyword_parameter("json", AsJson, default=False)
        set_parameters(invoke, list(options.values()))

        add_to_parent = parent.command(
            name or function.__name__,
            cls=ReadingCommand if reading or reads_a_table else None,
            help=function.__doc__,
            epilog=_epilog(example),
        )
        add_to_parent(invoke)
        return function

    return register


def keyword_parameter(name: str, annotation: object, default: object) -> inspect.Parameter:
    """Return a parameter that `set_parameters` can give to a function."""
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def set_parameters(function: Callable[..., object], parameters: list[inspect.Parameter]) -> None:
    """Make a function that takes any keywords appear to have these parameters, from which typer makes its options."""
    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__dict__["__signature__"] = inspect.Signature(keywords)
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}


def spell_out_keywords(function: Callable[..., object], options: Iterable[inspect.Parameter]) -> None:
    """Make a function appear to have these options in place of its last parameter, which takes any keywords."""
    *named, _ = inspect.signature(function).parameters.values()
    set_parameters(function, [*named, *options])


def _check_paths(arguments: Arguments, kinds: Mapping[str, Kind], improved: Path | None) -> None:
    """Hold a command's outputs against its inputs, which are its instance and all its other paths."""
    inputs = []
    for key, value in arguments.items():
        if key == "instance" or (isinstance(value, Path) and key not in kinds):
            inputs.append(value)
    if [str(path) for path in inputs].count(STANDARD) > 1:
        raise UsageError("- is named twice, but standard input holds only one file")

    outputs = []
    for key, kind in kinds.items():
        if arguments[key] is not None:
            outputs.append(Output(arguments[key], kind, improves=improved if key == "output" else None))
    check_outputs(outputs, inputs, overwrite=arguments.get("overwrite", False))
