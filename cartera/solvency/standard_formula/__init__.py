"""The Solvency II standard formula: non-life premium and reserve risk, rolled up to the SCR."""
