"""Employee and executive share options: their IFRS 2 value, and the incentives that they give."""
