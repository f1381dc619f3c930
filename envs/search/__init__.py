"""`satchel/Search-v0`: steering the routing problems' search."""
