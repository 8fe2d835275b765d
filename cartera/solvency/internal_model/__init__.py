"""A first internal model, from technical accounts or forecasts of them."""
