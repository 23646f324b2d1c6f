"""The constants of the bound from thresholds."""

from dataclasses import dataclass


@dataclass
class LineTuning:
    steps: int = 100
    weight: float = 1.5
    fee_importance: float = 1.0
    shelf_importance: float = 0.05
    zones: int = 4
    scanned_prices: int = 400
    arc_importance: float = 0.5
    growth: float = 0.0
    power: float = 1.0
    fresh_offers: int = 20
    fresh_growth: float = 0.0
    offer_patience: int = 1
    option_patience: int = 2
    arc_patience: int = 0
    separating_period: int = 2
    least_envy: float = 0.01
    least_iterations: int = 4
    lag: float = 0.2
    walks: int = 16
    shortlist: int = 12
    bounding_period: int = 4
    rounding: float = 0.01
    node_iterations: int = 20
    root_iterations: int = 40
    root_stall: float = 0.03
    price_weight: float = 5.0
    own_sep: int = 0
    bonus: float = 0.0
    adapt: float = 0.0
    mode: int = 0
    node_steps: int = 100
    give_up: float = 0.1


TUNING = LineTuning()
