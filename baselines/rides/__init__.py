"""What the methods share that pick pupils up and drop them off."""
