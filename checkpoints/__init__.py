"""The trained agents that ship with satchel."""
