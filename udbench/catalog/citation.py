"""How to cite udbench, and the paper that it builds on."""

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

BIBTEX = f"{SOFTWARE}\n\n{PAPER}"
