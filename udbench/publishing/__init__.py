"""Sets and datasets as a folder that data hubs take: Parquet tables, a card and Croissant metadata."""
