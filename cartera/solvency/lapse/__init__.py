"""Stressed lapse rates, when policyholders may cancel together."""
