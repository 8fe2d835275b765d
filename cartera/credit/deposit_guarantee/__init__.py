"""Contributions to a guarantee fund, by the size and the risk of its members."""
