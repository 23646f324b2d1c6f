"""The options of the commands that draw instances."""

from typing import Annotated

import typer

from udbench.cli.app import Function, keyword_parameter, spell_out_keywords
from udbench.generators import MODELS
from udbench.generators.policies import POLICIES

Model = Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {', '.join(MODELS)}.")]
Size = Annotated[int | None, typer.Option(help="The number of bidders, and of items.")]
Bidders = Annotated[int | None, typer.Option(help="With --items, in place of --size.")]
Items = Annotated[int | None, typer.Option(help="With --bidders, in place of --size.")]
Policy = Annotated[str | None, typer.Option(help=f"Draw price rules too: any of {', '.join(POLICIES)}, joined by +.")]
Shelf = Annotated[int | None, typer.Option(metavar="K", help="Draw a product line, with at most K items on sale.")]
Setup = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="Draw set-up costs, of about this share of what an item earns if sold alone."),
]


def with_model_options(function: Function) -> Function:
    """Give a command an option for each parameter of any market model, in place of its last `**parameters`."""
    options = []
    for name, meanings in _meanings_by_parameter().items():
        annotation = Annotated[float | None, typer.Option(help=" ".join(meanings))]
        options.append(keyword_parameter(name, annotation, default=None))

    spell_out_keywords(function, options)
    return function


def _meanings_by_parameter() -> dict[str, list[str]]:
    """Return, for each parameter's name, what it means in each of the models that have it."""
    meanings: dict[str, list[str]] = {}
    for name, model in MODELS.items():
        for parameter in model.parameters():
            meaning = f"{name}: {parameter.metadata['meaning']}"
            if parameter.default is not None:
                meaning += f" Default: {parameter.default}."
            meanings.setdefault(parameter.name, []).append(meaning)
    return meanings
