"""Proofs of upper bounds: regions, a tree of splits for each, and the certificate that they make."""
