"""Classical methods for the 0-1 knapsack problem."""
