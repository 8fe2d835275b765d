"""Rough sets: reducts, and the rules that they give."""
