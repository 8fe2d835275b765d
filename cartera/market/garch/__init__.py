"""GARCH(1,1) and its GJR and Student forms. `fit` and `model` are quick to import: numba loads on use."""
