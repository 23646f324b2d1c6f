"""The options of the commands that draw instances."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated

import typer

from udbench.cli.app import Report
from udbench.generators import MODELS
from udbench.generators.policies import POLICIES

Model = Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {', '.join(MODELS)}.")]
Size = Annotated[int | None, typer.Option(help="The number of bidders, and of items.")]
Bidders = Annotated[int | None, typer.Option(help="With --items, in place of --size.")]
Items = Annotated[int | None, typer.Option(help="With --bidders, in place of --size.")]
Policy = Annotated[str | None, typer.Option(help=f"Draw price rules too: any of {', '.join(POLICIES)}, joined by +.")]


def with_model_options(function: Callable[..., Report]) -> Callable[..., Report]:
    """In place of its `**parameters`, an option for each parameter of any model."""
    meanings: dict[str, list[str]] = {}
    for model, market in MODELS.items():
        for spec in fields(market)[2:]:
            default = "" if spec.default is None else f" Default: {spec.default}."
            meanings.setdefault(spec.name, []).append(f"{model}: {spec.metadata['meaning']}{default}")
    kinds = {name: Annotated[float | None, typer.Option(help=" ".join(texts))] for name, texts in meanings.items()}
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in kinds.items()
    ]
    function.__dict__["__signature__"] = inspect.Signature(
        [*inspect.signature(function).parameters.values()][:-1] + options
    )
    return function
