"""PART decision lists and C4.5 trees."""
