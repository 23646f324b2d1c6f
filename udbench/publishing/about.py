"""What the card, the Croissant metadata and the deposit all say."""

CREATOR = "The udbench developers"
LICENCE = "MIT"
SUBJECT = "Solved markets of unit-demand envy-free pricing"
TITLE = "udbench: solved markets of unit-demand envy-free pricing"
KEYWORDS = ["envy-free pricing", "unit demand", "combinatorial optimization", "benchmark"]
SUMMARY = (
    "A seller prices items, each bidder buys the one that leaves it the most utility, and the seller wants the most "
    "profit. Each instance is such a market, with the best known prices and an upper bound on the profit."
)
_RESPONSIBLE_USE = {  # by Croissant's key: a heading and its text
    "dataCollection": (
        "How it was made",
        "The markets are synthetic: udbench's generators draw them from seeds. Three of the models follow Fernandes, "
        "Ferreira, Franco and Schouery (arXiv:1310.0038).",
    ),
    "dataAnnotationProtocol": (
        "How it was labelled",
        "By solvers, with no human judgement. Each profit is scored exactly from its prices, and each upper bound was "
        "proved by a certificate that passed udbench's checker. No instance was dropped for being hard.",
    ),
    "dataUseCases": (
        "What it is for",
        "Benchmarking pricing solvers, and training and testing models that predict prices. The instances of a "
        "benchmark set are for testing alone.",
    ),
    "dataLimitations": (
        "Limits",
        "Where the upper bound is above the profit, the prices may not be optimal. Optimal prices need not be unique, "
        "and they sit on ties, so judge a model by its profit and not by its distance from them. Supply is unlimited. "
        "In a product line, prices must fit the shelf, and each item with a price costs its set-up cost.",
    ),
    "dataBiases": (
        "Biases",
        "The models are simple, and are fitted to no real market. Their bidders know their valuations and always "
        "choose best. A model that is trained on these markets may do badly on real ones.",
    ),
    "personalSensitiveInformation": ("Personal data", "None: no bidder stands for a real person."),
    "dataSocialImpact": (
        "Social impact",
        "Better pricing methods move surplus from buyers to sellers. Here every buyer sees the same prices.",
    ),
}
_MAINTENANCE = (
    "Versions",
    "An id never changes its content. Best known profits and bounds may improve, so cite the version with them.",
)


def responsible_use(is_udbenchs: bool) -> dict[str, tuple[str, str]]:
    """Return a heading and its text for each of Croissant's keys. udbench promises upkeep only of its own data."""
    if is_udbenchs:
        return _RESPONSIBLE_USE | {"dataReleaseMaintenancePlan": _MAINTENANCE}
    return _RESPONSIBLE_USE
