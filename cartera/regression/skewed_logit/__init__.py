"""A Bayesian logit whose link may be skewed, with the latent half-normal term integrated out."""
