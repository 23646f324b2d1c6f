"""All bidders rank the items nearly alike, and differ in what quality is worth to them: a quality ladder."""

from dataclasses import dataclass

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance


@dataclass
class Vertical(MarketModel):
    low: float = parameter(float, "Lowest taste, and lowest quality.", default=1, least=0)
    high: float = parameter(float, "Highest taste, and highest quality.", default=10, least=0)
    deviation: float = parameter(
        float, "Standard deviation of the logarithm of a valuation's own factor.", default=0.1, least=0
    )

    def settle(self) -> None:
        require(self.low <= self.high, "low", f"at most high ({self.high})", self.low)

    def expected_valuations(self) -> float:
        return self.bidders * self.items

    def draw(self, draws: Draws) -> Instance:
        taste = draws.between(self.low, self.high, self.bidders)
        quality = draws.between(self.low, self.high, self.items)
        noise = draws.lognormal(self.deviation, self.bidders * self.items).reshape(self.bidders, self.items)
        return self.dense_instance(taste[:, None] * quality * noise)
