"""Methods over instances: checked results, gaps and statistics."""
