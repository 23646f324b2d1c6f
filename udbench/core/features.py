"""What a market may have beside its valuations, and the one way to say which of these something supports.

A market has a set of features. Each method, format and kind of solver lists those that it supports, one by one.
So a new feature is refused everywhere, with a message, until it has been built and listed there.
"""

from collections.abc import Set
from enum import Enum

from udbench.core.errors import UsageError


class Feature(Enum):
    """An optional part of the problem. Its value is what messages call it."""

    SIZES = "sizes"
    COSTS = "costs"
    OUTSIDE_OPTIONS = "outside options"
    PRICE_RULES = "price rules"
    SETUP_COSTS = "set-up costs"
    SHELF = "a shelf"


Features = frozenset[Feature]

# With either of these the seller chooses which items to offer, as well as their prices. docs/lines.md explains them.
LINE_FEATURES = Features({Feature.SETUP_COSTS, Feature.SHELF})

# The features that each version of the instance formats can hold. An instance has the first version that holds it.
_HELD_BY_VERSION = {
    1: Features(),
    2: Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS}),
    3: Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}),
    4: Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}) | LINE_FEATURES,
}


def format_version(features: Set[Feature]) -> int:
    """Return the first version of the instance formats that holds all these features."""
    return min(version for version, held in _HELD_BY_VERSION.items() if features <= held)


def features_in_words(features: Set[Feature]) -> str:
    """Return the features as a phrase, such as "sizes, costs and price rules". Without any, it is empty."""
    names = [feature.value for feature in Feature if feature in features]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def check_supported(features: Set[Feature], supported: Set[Feature], who: str, way_out: str) -> None:
    """Raise UsageError if a market has a feature that is not supported.

    The message reads "`who` cannot take price rules. `way_out`".
    """
    unsupported = features - supported
    if unsupported:
        raise UsageError(f"{who} cannot take {features_in_words(unsupported)}. {way_out}")
