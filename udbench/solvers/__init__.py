"""Finding pricings and bounds. Nothing here looks up a baseline or recognises an instance."""
