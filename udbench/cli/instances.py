"""The commands `generate`, `convert` and `info`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from udbench import generators
from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.description import describe, summary_of
from udbench.cli.display import facts
from udbench.cli.models import Bidders, Items, Model, Policy, Setup, Shelf, Size, with_model_options
from udbench.cli.options import InstanceOutput, Overwrite
from udbench.formats.instances.writing import INSTANCE, write_instance
from udbench.formats.outputs import Output, check_outputs
from udbench.objects.instance import Instance


@command("udbench generate popularity --size 500 --seed 1 -o market.h5", writes={"output": INSTANCE})
@with_model_options
def generate(
    model: Model,
    size: Size = None,
    bidders: Bidders = None,
    items: Items = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance everywhere.")] = 0,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="Default: MODEL-SIZE-SEED.h5.")] = None,
    policy: Policy = None,
    shelf: Shelf = None,
    setup: Setup = None,
    overwrite: Overwrite = False,
    **parameters: Any,
) -> Answer:
    """Draw an instance from a market model. Small seeds give the benchmark's own: to train on, see `dataset`."""
    shape = size or f"{bidders}x{items}"
    path = output or Path(f"{model}-{shape}-{seed}.h5")
    check_outputs([Output(path, INSTANCE)], overwrite=overwrite)  # The default name needs the check too.

    given = {name: value for name, value in parameters.items() if value is not None}
    instance = generators.generate(
        model, size, bidders=bidders, items=items, seed=seed, policy=policy, shelf=shelf, setup=setup, **given
    )
    write_instance(path, instance)
    return what_was_written(instance, path)


@command("udbench convert v1/popularity-50-0 -o market.csv", writes={"output": INSTANCE})
def convert(
    instance: Instance,
    output: InstanceOutput,
    matrix: Annotated[
        bool, typer.Option("--matrix", help="Write CSV as a matrix, with a row for each bidder.")
    ] = False,
    kind: Annotated[
        Literal["h5", "txt", "csv", "xlsx"] | None,
        typer.Option("--format", help="Default: by the name's suffix, and txt for -."),
    ] = None,
) -> Answer:
    """Write an instance in another format."""
    write_instance(output, instance, matrix=matrix, suffix=f".{kind}" if kind else None)
    return what_was_written(instance, output)


def what_was_written(instance: Instance, path: Path) -> Answer:
    """Return the answer of a command that has written this instance to the path."""
    data = {"path": str(path), **summary_of(instance), "read_as": instance.metadata.get("read_as")}
    return Answer(data, facts(**data))


@command("udbench info v1/popularity-100-0")
def info(instance: Instance) -> Answer:
    """Show an instance's sizes, each item's valuations, its shelf, rules, origin and baseline."""
    return describe(instance)
