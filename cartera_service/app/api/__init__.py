"""The HTTP routes, and the rules that they share."""
