"""The Timbuk2 study of laptop bags, as `udbench conjoint` would be told it. docs/datasheet.md has its origin.

The collection `timbuk2` is released, so nothing here may change but the names.
"""

from dataclasses import replace

from udbench.formats.options import ReadOptions
from udbench.formats.tables.delimited import grid_of_text
from udbench.objects.instance import Instance
from udbench.objects.rules import with_rules
from udbench.studies.design import read_design
from udbench.studies.market import market_of_study
from udbench.studies.products import Products

# The file has no header. After the partworth of a dollar, it has those of these features.
_FEATURES = ["large", "colour", "logo", "handle", "PDA", "phone", "mesh", "Velcro", "boot"]
_DESIGN = {
    "price": "dollar",
    "attributes": {
        "size": {"regular": 0, "large": 3.5},
        "colour": {"plain": 0, "colour": 0},
        "logo": {"no logo": 0, "logo": 2},
        "handle": {"no handle": 0, "handle": 3.5},
        "PDA holder": {"no PDA": 0, "PDA": 3},
        "phone holder": {"no phone": 0, "phone": 3},
        "mesh pocket": {"no mesh": 0, "mesh": 2},
        "Velcro flap": {"no Velcro": 0, "Velcro": 3.5},
        "boot": {"no boot": 0, "boot": 4.5},
    },
    "competitors": [
        {"price": 70, "levels": []},
        {"price": 85, "levels": ["PDA", "phone", "mesh", "Velcro", "boot"]},
        {"price": 100, "levels": _FEATURES},
    ],
}
_RULES = {"all": {"points": [70, 75, 80, 85, 90, 95, 100], "optional": True}}
_DECIMALS = 4


def market_of_bags(data: bytes) -> Instance:
    """Return the market in the file of partworths, without a shelf."""
    header = ",".join(["dollar", *_FEATURES])
    grid = grid_of_text(f"{header}\n{data.decode()}")
    design = read_design(_DESIGN)

    market = market_of_study(grid, design, Products(design), ReadOptions(decimals=_DECIMALS))
    return replace(with_rules(market, _RULES), metadata={"item_names": market.names("item")})
