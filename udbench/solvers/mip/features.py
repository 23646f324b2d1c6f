"""The features of a market that the Pyomo models support. This module does not import Pyomo, which is slow."""

from udbench.core.features import LINE_FEATURES, Feature, Features, check_supported
from udbench.core.geometric import GUARANTEED_FEATURES
from udbench.core.market import Market

MODEL_FEATURES = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}) | LINE_FEATURES


def check_model_features(market: Market) -> None:
    """Raise UsageError if the market has a feature that the formulations leave out."""
    check_supported(market.features, MODEL_FEATURES, "a formulation", "Solve with the method auto")


def check_geometric_features(market: Market) -> None:
    """Raise UsageError if the market has a feature with which the paper's theorems on geometric prices fail.

    The model rests on those theorems. It also needs what any formulation does, which is checked apart from this.
    """
    way_out = (
        "Its series has no meaning with them. In price rules, the key `points` lists the prices that an item may have"
    )
    check_supported(market.features, GUARANTEED_FEATURES, "a model with geometric prices", way_out)
