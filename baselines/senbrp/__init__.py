"""Classical methods for special-needs school bus routing."""
