"""The page on which a planner inspects a plan and changes it by hand."""
