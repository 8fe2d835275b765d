"""Default rates against the economy: a vector autoregression, its shocks, and stress tests on it."""
