"""The Hofmann family: the mixed Poisson laws whose frequencies follow a Tweedie law."""
