"""Classical methods for the teaching assistants' routes."""
