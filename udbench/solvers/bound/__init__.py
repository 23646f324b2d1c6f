"""Finding the multipliers of a certificate, and what they rule out."""
