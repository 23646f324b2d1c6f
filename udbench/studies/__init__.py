"""The market of a conjoint study. docs/conjoint.md explains it to users.

`design.py` reads what the study is about, and `products.py` lists the products that follow from that. `partworths.py`
reads the respondents' table, in which `columns.py` finds the design's names, and about which `doubts.py` asks.
`valuations.py` turns utility into money, and `market.py` puts it all together.

The market model `conjoint` in `generators/` is another thing: it draws valuations at random, and reads no study.
"""
