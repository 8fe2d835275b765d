"""Long-term care from prevalences: the survey, the years and cost of dependency, and the price of cover."""
