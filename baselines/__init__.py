"""Classical heuristics and exact methods."""
