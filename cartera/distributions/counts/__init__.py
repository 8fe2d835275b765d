"""Claim-count laws."""
