"""Classical methods for the least time loss."""
