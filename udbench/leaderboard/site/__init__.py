"""The static site. It needs no network, and no server either."""
