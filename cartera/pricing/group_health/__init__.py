"""A tariff by minimum bias, and the quote for a scheme."""
