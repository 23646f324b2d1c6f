"""Upper bounds with proofs: a folder for each kind, and the tree of splits that they share."""
