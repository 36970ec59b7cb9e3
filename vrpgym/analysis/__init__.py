"""A run's figures: statistics, and summaries by group and policy."""
