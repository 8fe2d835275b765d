"""Regression of claim sizes on rating factors."""
