"""Cross-validation: what prices earn on bidders that they were not fitted to. docs/holdout.md explains it."""
