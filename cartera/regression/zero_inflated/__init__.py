"""Claim counts with too many zeros: zero-inflated and hurdle regressions, and unreported claims."""
