"""Whether a change of law, product or process moved a series of claims, by how much, and when."""
