"""Yield curves from bonds and swaps, and cash flows valued on them."""
