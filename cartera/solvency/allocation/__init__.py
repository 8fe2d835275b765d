"""The allocation of capital among units, by six principles."""
