"""Tariffs: the document, the engine that prices by it, and the rating of a portfolio."""
