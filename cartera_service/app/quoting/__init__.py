"""The quote path: from a risk to a committed price, with no queue and no model read twice."""
