"""The checker of certificates, which prove upper bounds on the profit. It follows docs/certificates.md, in its words.

Start at checker.py, which has one function for each rule. It rests on two kinds of module:

    reading.py, tree.py                              read the stream, and refuse whatever a proof may not hold
    arcs.py, cells.py, terms.py, boxes.py, pairs.py  do the arithmetic of the rules, and never see the stream
    gains.py, promising.py, hinges.py, bends.py      do that for the rule of thresholds, with the help of sorting.py

parts.py has what they pass to each other, and work.py says how much work each step counts for.

This package knows only the latest version of the format. udbench/formats/certificates/ opens the earlier ones.
"""
