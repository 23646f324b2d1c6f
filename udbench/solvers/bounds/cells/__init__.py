"""The Lagrangian relaxation: cells of prices, and multipliers on them."""
