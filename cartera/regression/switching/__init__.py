"""Endogenous switching regression, and Heckman's model of sample selection."""
