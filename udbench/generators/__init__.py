"""Seeded, versioned market models. A new one is a module with a `MarketModel`, and a line in MODELS."""

from dataclasses import asdict, fields, replace
from numbers import Integral

from udbench.core.errors import UsageError
from udbench.generators.budgets import Budgets
from udbench.generators.bundles import Bundles
from udbench.generators.characteristics import Characteristics
from udbench.generators.conjoint import Conjoint
from udbench.generators.cover import Cover
from udbench.generators.draws import Draws
from udbench.generators.line import Line
from udbench.generators.logit import Logit
from udbench.generators.model import MarketModel, require
from udbench.generators.neighborhood import Neighborhood
from udbench.generators.policies import with_policy
from udbench.generators.popularity import Popularity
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
    "line": Line,
    "bundles": Bundles,
}


def generate(
    model: str,
    size: int | None = None,
    *,
    bidders: int | None = None,
    items: int | None = None,
    seed: int = 0,
    policy: str | None = None,
    **parameters: float,
) -> Instance:
    """Draw an instance with `size` bidders and items, or with `bidders` and `items`.

    docs/instances.md lists the parameters, and the kinds of price rules that `policy` adds. The same arguments give the
    same instance on every machine. Small seeds give the benchmark's own instances, so `range(n)` is no training set:
    see `udbench.dataset`.
    """
    require(model in MODELS, "the model", f"one of {', '.join(MODELS)}", repr(model))
    require(isinstance(seed, Integral) and seed >= 0, "the seed", "a whole number from 0", seed)
    if size is not None and bidders is None and items is None:
        bidders, items, size = size, size, None
    if size is not None or bidders is None or items is None:
        raise UsageError("give either the size, or both bidders and items")
    known = [spec.name for spec in fields(MODELS[model])[2:]]
    for name in parameters.keys() - known:
        raise UsageError(f"{model} has no parameter {name!r}; it has {', '.join(known)}")
    market = MODELS[model](bidders, items, **parameters)
    instance = market.draw(Draws(f"{model} {market.version} {market.bidders} {market.items} {seed}"))
    instance, rules = (with_policy(instance, policy), {"policy": policy}) if policy else (instance, {})
    recipe = {"model": model, "version": market.version, "seed": int(seed), "parameters": asdict(market) | rules}
    return replace(instance, metadata={"generator": recipe})
