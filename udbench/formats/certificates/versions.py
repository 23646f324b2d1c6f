"""What each version of the certificate format allows, and how its proofs reach the checker, which knows no versions."""

from collections.abc import Mapping
from typing import NamedTuple

from udbench.core.certificate.checker import PAIRS, RULES, SPLIT, SUM, Checker, ProofRule
from udbench.core.certificate.reading import ProofNumbers, ProofReader, proves_nothing
from udbench.core.features import LINE_FEATURES, Feature, Features, features_in_words
from udbench.core.market import Market
from udbench.core.net import net_market
from udbench.formats.certificates.version2 import Version2Reader
from udbench.formats.certificates.version3 import RANGES_ALONE, ranges_alone_bound


class CertificateVersion(NamedTuple):
    """One version of the format."""

    features: Features  # that its markets may have
    merges_bidders: bool  # whether equal bidders are one in its net market
    reader: type[ProofReader]
    rules: Mapping[int, ProofRule]  # by the number with which their proofs begin

    def check_features(self, instance: Market) -> None:
        """Refuse a certificate of this version for a market with a feature that the version does not support."""
        unsupported = instance.features - self.features
        if unsupported:
            raise proves_nothing(f"its version knows nothing of {features_in_words(unsupported)}")

    def checker(self, instance: Market, numbers: ProofNumbers, *, scale: int, work: int) -> Checker:
        """Return a checker for the proof of this version that these integers spell."""
        market = net_market(instance, merging=self.merges_bidders)
        return Checker(self.reader(market, numbers, scale=scale, work=work), self.rules)


_VERSION_2 = CertificateVersion(
    features=Features(),
    merges_bidders=False,
    reader=Version2Reader,
    rules={SUM: RULES[SUM], SPLIT: RULES[SPLIT]},
)

VERSIONS = {
    1: _VERSION_2,  # version1.py turns its arrays into the integers of version 2
    2: _VERSION_2,
    3: CertificateVersion(
        features=Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS}),
        merges_bidders=True,
        reader=ProofReader,
        rules={SUM: RULES[SUM], SPLIT: RULES[SPLIT], RANGES_ALONE: ranges_alone_bound},
    ),
    4: CertificateVersion(
        features=Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}),
        merges_bidders=True,
        reader=ProofReader,
        rules={SUM: RULES[SUM], SPLIT: RULES[SPLIT], PAIRS: RULES[PAIRS]},
    ),
    5: CertificateVersion(
        features=Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}) | LINE_FEATURES,
        merges_bidders=True,
        reader=ProofReader,
        rules=RULES,
    ),
}


def version_for(market: Market) -> int:
    """Return the version in which a new certificate for this market is written.

    Only a product line needs version 5. Other markets keep version 4, so that a checker of that version serves them.
    """
    return 5 if market.is_product_line else 4
