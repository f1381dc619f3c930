"""The training configs that ship with satchel."""
