"""How to cite udbench, the paper that it builds on, and the data of other people."""

import re
from collections.abc import Collection

from udbench.catalog.places import shipped
from udbench.version import __version__

PAPER = """@misc{fernandes2013unitdemand,
  author        = {Cristina G. Fernandes and Carlos E. Ferreira and {\\'A}lvaro J. P. Franco and Rafael C. S. Schouery},
  title         = {The Unit-Demand Envy-Free Pricing Problem},
  year          = {2013},
  eprint        = {1310.0038},
  archivePrefix = {arXiv}
}"""

SOFTWARE = f"""@misc{{udbench,
  author = {{{{The udbench developers}}}},
  title  = {{udbench: a benchmark library for unit-demand envy-free pricing}},
  year   = {{2026}},
  note   = {{Version {__version__}}}
}}"""

HOUSEHOLD = """@inproceedings{kroer2019computing,
  author        = {Kroer and Peysakhovich and Sodomka and Stier-Moses},
  title         = {Computing large market equilibria using abstractions},
  booktitle     = {EC},
  year          = {2019},
  eprint        = {1901.06230},
  archivePrefix = {arXiv}
}

@inproceedings{gao2021online,
  author        = {Yuan Gao and Alex Peysakhovich and Christian Kroer},
  title         = {Online Market Equilibrium with Application to Fair Division},
  booktitle     = {NeurIPS},
  year          = {2021},
  eprint        = {2103.12936},
  archivePrefix = {arXiv}
}"""

FLPR = """@article{lin2023facility,
  author  = {Yun Hui Lin and Qingyun Tian},
  title   = {Facility location and pricing problem: Discretized mill price and exact algorithms},
  journal = {European Journal of Operational Research},
  volume  = {308},
  year    = {2023}
}"""

TIMBUK2 = """@article{toubia2003fast,
  author  = {Toubia and Simester and Hauser and Dahan},
  title   = {Fast polyhedral adaptive conjoint estimation},
  journal = {Marketing Science},
  volume  = {22},
  year    = {2003}
}

@article{belloni2008optimizing,
  author  = {Belloni and Freund and Selove and Simester},
  title   = {Optimizing product line designs: Efficient methods and comparisons},
  journal = {Management Science},
  volume  = {54},
  year    = {2008}
}

@article{bertsimas2019exact,
  author  = {Bertsimas and Mi{\\v{s}}i{\\'c}},
  title   = {Exact first-choice product line optimization},
  journal = {Operations Research},
  volume  = {67},
  year    = {2019}
}"""

_OF_COLLECTIONS = {"household": HOUSEHOLD, "flpr": FLPR, "timbuk2": TIMBUK2}


def bibtex(collections: Collection[str]) -> str:
    """Return the entries to cite for work on these collections."""
    entries = [SOFTWARE, PAPER]
    entries += [papers for name, papers in _OF_COLLECTIONS.items() if name in collections]
    return "\n\n".join(entries)


def release_date() -> str:
    """Return the day on which this version was released, as CITATION.cff gives it, in the form 2026-01-31."""
    text = shipped("CITATION.cff").read_text("utf-8")
    (date,) = re.findall(r'^date-released: "(.+)"$', text, re.MULTILINE)
    return str(date)
