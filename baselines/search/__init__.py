"""Ruin and recreate with annealing and route-pool recombination, for every routing problem."""
