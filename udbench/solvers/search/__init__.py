"""Local search over prices."""
