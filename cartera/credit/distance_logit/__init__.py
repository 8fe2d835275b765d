"""Regression on the principal coordinates of a distance between borrowers, without its n × n matrix."""
