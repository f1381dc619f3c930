"""Classical methods for the balanced travelling salesman problem."""
