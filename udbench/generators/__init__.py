"""Seeded, versioned market models. A new one is a module with a `MarketModel`, and a line in MODELS."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from numbers import Integral, Real

from udbench.core.building import with_shelf
from udbench.core.errors import UsageError
from udbench.core.features import Feature, Features
from udbench.generators.budgets import Budgets
from udbench.generators.bundles import Bundles
from udbench.generators.characteristics import Characteristics
from udbench.generators.conjoint import Conjoint
from udbench.generators.cover import Cover
from udbench.generators.draws import Draws
from udbench.generators.line import ProductLine
from udbench.generators.logit import Logit
from udbench.generators.model import MarketModel, require
from udbench.generators.neighborhood import Neighborhood
from udbench.generators.policies import with_policy
from udbench.generators.popularity import Popularity
from udbench.generators.setup_costs import with_setup_costs
from udbench.generators.travel import Travel
from udbench.generators.uniform import Uniform
from udbench.generators.vertical import Vertical
from udbench.objects.instance import Instance

MODELS: dict[str, type[MarketModel]] = {
    "characteristics": Characteristics,
    "neighborhood": Neighborhood,
    "popularity": Popularity,
    "uniform": Uniform,
    "conjoint": Conjoint,
    "vertical": Vertical,
    "travel": Travel,
    "budgets": Budgets,
    "cover": Cover,
    "logit": Logit,
    "line": ProductLine,
    "bundles": Bundles,
}
_FEATURE_OF_ARGUMENT = {"policy": Feature.PRICE_RULES, "shelf": Feature.SHELF, "setup": Feature.SETUP_COSTS}


def generate(
    model: str,
    size: int | None = None,
    *,
    bidders: int | None = None,
    items: int | None = None,
    seed: int = 0,
    policy: str | None = None,
    shelf: int | None = None,
    setup: float | None = None,
    **parameters: float,
) -> Instance:
    """Draw an instance from a market model. The same arguments give the same instance on every machine.

    Small seeds give the benchmark's own instances, so `range(n)` is no training set: see `udbench.dataset`.

    Args:
        model: Its name, such as "popularity" or "conjoint". docs/instances.md describes the models.
        size: The number of bidders, and of items.
        bidders: The number of bidders, with `items` in place of `size`.
        items: The number of items, with `bidders` in place of `size`.
        seed: A whole number from 0.
        policy: Kinds of price rules to add, joined by +, such as "endings+ladder". "whole" allows only whole prices.
        shelf: The most items that may be on sale. By default all of them may.
        setup: Draw set-up costs, whose mean is about this share of what an item earns if it is sold alone.
        **parameters: The model's own, such as `deviation=0.1`.

    Returns:
        An Instance. Its `metadata["generator"]` has the recipe.

    Raises:
        UdbenchError: The model, a size or a parameter is unknown or out of range.

    Example:
        >>> udbench.generate("popularity", 50, seed=1)
        <Instance: 50 bidders, 50 items, 400 valuations>
    """
    require(model in MODELS, "the model", f"one of {', '.join(MODELS)}", repr(model))
    require(isinstance(seed, Integral) and seed >= 0, "the seed", "a whole number from 0", seed)
    bidders, items = _sizes(size, bidders, items)
    _check_parameter_names(model, parameters)

    settled = MODELS[model](bidders, items, **parameters)  # with its parameters checked, and their defaults filled in
    line = _line_arguments(shelf, setup, settled.items)
    stream = f"{model} {settled.version} {settled.bidders} {settled.items} {seed}"
    instance = settled.draw(Draws(stream))

    arguments = asdict(settled) | line
    if "setup" in line:
        instance = with_setup_costs(instance, line["setup"], Draws(f"{stream} setup"))
    if policy:
        instance = with_policy(instance, policy, may_withhold=bool(line))
        arguments["policy"] = policy
    if "shelf" in line:
        instance = with_shelf(instance, line["shelf"])

    recipe = {"model": model, "version": settled.version, "seed": int(seed), "parameters": arguments}
    return replace(instance, metadata={"generator": recipe})


def features_of_recipe(model: str, parameters: Mapping[str, object]) -> Features:
    """Return the features of the markets that a model draws with these parameters, without drawing one."""
    features = Features()
    if model in MODELS:  # Any other is refused when it is drawn, with a message that lists the models.
        features = MODELS[model].market_features

    return features | {feature for name, feature in _FEATURE_OF_ARGUMENT.items() if parameters.get(name)}


def _line_arguments(shelf: int | None, setup: float | None, items: int) -> dict[str, float]:
    """Return those of the two arguments that make a product line, as a recipe has them."""
    arguments: dict[str, float] = {}
    if shelf is not None:
        require(isinstance(shelf, Integral) and shelf >= 1, "the shelf", "a whole number from 1", shelf)
        if shelf < items:
            arguments["shelf"] = int(shelf)
    if setup is not None:
        require(isinstance(setup, Real) and 0 <= setup <= 1, "setup", "a share from 0 to 1", setup)
        if setup > 0:
            arguments["setup"] = float(setup)
    return arguments


def _sizes(size: int | None, bidders: int | None, items: int | None) -> tuple[int, int]:
    """Return the numbers of bidders and of items, which may be given as one size or as two."""
    if size is not None and bidders is None and items is None:
        return size, size
    if size is None and bidders is not None and items is not None:
        return bidders, items
    raise UsageError("give either the size, or both bidders and items")


def _check_parameter_names(model: str, names: Iterable[str]) -> None:
    known = [parameter.name for parameter in MODELS[model].parameters()]
    for name in names:
        if name not in known:
            raise UsageError(f"{model} has no parameter {name!r}; it has {', '.join(known)}")
