"""The earnings that a death or an injury took away, as a lump sum or as instalments."""
