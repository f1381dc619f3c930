"""Classical methods for dial-a-ride with transfers."""
