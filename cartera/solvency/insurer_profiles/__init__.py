"""Factors and peer groups from the financial ratios of insurers."""
