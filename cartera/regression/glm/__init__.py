"""Generalised linear models: frequency, severity, pure premium and lapse, and the tariff they imply."""
