"""The options of every command that takes an INSTANCE. The reading options are declared in formats/options.py."""

import inspect
import shlex
import sys
from collections import Counter
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from udbench.catalog.loading import load
from udbench.cli.display import what_was_read
from udbench.cli.options import RulesFile
from udbench.formats.instances import text
from udbench.formats.options import Names, Triples, declared_options, names_in
from udbench.formats.questions import asked_by
from udbench.objects.instance import Instance

Mirror = Annotated[str | None, typer.Option(metavar="URL", help="A mirror's URL or folder. Default: UDBENCH_MIRROR.")]

_typed_command = ContextVar("typed_command", default="")


def load_instance(
    instance: Annotated[
        str, typer.Argument(metavar="INSTANCE", help="An id, an authors' file name, a path, or - for standard input.")
    ],
    *,
    rules: RulesFile = None,
    replace_rules: Annotated[
        bool, typer.Option("--replace-rules", help="Drop the instance's own rules for those of --rules.")
    ] = False,
    shelf: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="The most items on sale, in place of the instance's own.")
    ] = None,
    mirror: Mirror = None,
    **options: Any,
) -> Instance:
    """Load a command's instance, and say on standard error how a table was read."""
    given = given_options(options)
    with asking():
        loaded = load(instance, rules=rules, replace_rules=replace_rules, shelf=shelf, mirror=mirror, **given)

    if loaded.metadata.get("read_as") not in (None, text.HOW):
        print(f"{instance}: {what_was_read(loaded)}", file=sys.stderr)
    return loaded


def asking() -> AbstractContextManager[None]:
    """Return a block within which each way on from a question begins with the command that the user typed."""
    return asked_by(_typed_command.get())


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return those of a command's reading options that the user gave, as Python's functions take them."""
    return {name: _as_in_python(name, value) for name, value in options.items() if value is not None}


def _as_in_python(name: str, value: Any) -> Any:
    """Return an option's value as `load` takes it. A list of names may be given several times, and all count."""
    kind = declared_options()[name].kind
    if kind == Names:
        return list(dict.fromkeys(label for listed in value for label in names_in(listed)))
    if kind == Triples:
        return [names_in(listed) for listed in value]
    return value


def reading_parameter(name: str) -> inspect.Parameter:
    """Return a reading option as a parameter that typer understands."""
    kind, about, _ = declared_options()[name]
    typed = list[str] | None if kind in (Names, Triples) else kind
    annotation = Annotated[typed, typer.Option(metavar=about.metavar, help=about.meaning)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _with_reading_options(signature: inspect.Signature) -> inspect.Signature:
    """Return the signature of `load_instance` with a parameter for each reading option."""
    source, *others, _ = signature.parameters.values()
    reading = map(reading_parameter, declared_options())
    return signature.replace(parameters=[source, *reading, *others])


load_instance.__dict__["__signature__"] = _with_reading_options(inspect.signature(load_instance))
_READING = inspect.signature(load_instance).parameters


class ReadingCommand(TyperCommand):
    """A command that takes an INSTANCE. Its help has the reading options apart from its own."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a reading option that is given twice and takes one value, as the parser would drop the first."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, count in Counter(given).items():
            if count > 1 and parameter.name in _READING and not parameter.multiple:
                way_out = "Write all the rules in one file" if parameter.name == "rules" else "It takes one value"
                ctx.fail(f"{parameter.opts[0]} is given twice. {way_out}")

        _typed_command.set(f"{ctx.command_path} {shlex.join(args)}")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = ("Arguments", "Options", "Reading the instance", "Reading the solution")
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in titles}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections[_section_of(parameter)].append(record)

        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _section_of(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    if parameter.name in _READING:
        return "Reading the instance"
    if parameter.name.startswith("solution_"):
        return "Reading the solution"
    return "Options"
