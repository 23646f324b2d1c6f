"""Proofs of upper bounds: the tree of splits that every kind of bound shares, and the bound by ranges alone."""
