"""Bivariate count regression: two covers of one policy, priced together."""
