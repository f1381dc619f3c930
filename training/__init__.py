"""The double-Q learner, its replay and its run folders."""
