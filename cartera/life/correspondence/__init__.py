"""A map of which categories of two variables go together."""
