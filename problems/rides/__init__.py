"""What the problems share in which vehicles pick up pupils of several schools and drop them off."""
