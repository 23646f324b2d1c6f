"""The features of a market that the Pyomo models support. This module does not import Pyomo, which is slow."""

from udbench.core.features import Feature, Features, check_supported
from udbench.core.market import Market

MODEL_FEATURES = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES})

# The series is made from the valuations alone, so it has no meaning with costs or outside options.
_GEOMETRIC_FEATURES = Features({Feature.SIZES})


def check_model_features(market: Market) -> None:
    """Raise UsageError if the market has a feature that the formulations leave out."""
    check_supported(market.features, MODEL_FEATURES, "a formulation", "Solve with the method auto")


def check_geometric_features(market: Market) -> None:
    """Raise UsageError if the market has a feature that a model with geometric prices leaves out."""
    way_out = (
        "Its series has no meaning with them. In price rules, the key `points` lists the prices that an item may have"
    )
    check_supported(market.features, _GEOMETRIC_FEATURES, "a model with geometric prices", way_out)
