"""Values, premiums and reserves of contracts on one life, singly or by the portfolio."""
