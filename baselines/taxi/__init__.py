"""Classical methods for school taxis."""
