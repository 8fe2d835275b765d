"""`credit/scorecard`: a logit on binned variables or on ratios, scaled to points."""
