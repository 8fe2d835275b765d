"""Claim padding: whether a contract rewards it, and what a trial says of its deterrents."""
