"""The law of a year's total claims: gross, ceded and net."""
