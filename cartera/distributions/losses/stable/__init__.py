"""Stable laws and their tempered relatives."""
