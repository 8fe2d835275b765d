"""Loan-level default models, with and without an index of the economy."""
