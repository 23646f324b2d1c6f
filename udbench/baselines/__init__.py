"""Computing the baselines, proving them again, checking them and reporting on them."""
