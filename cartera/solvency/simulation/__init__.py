"""The total of many risks under a copula, by simulation in constant memory.

`engine.simulate_capital` is the way in. `pilot` plans a run, `batches` draws it and `estimates` reads it.
"""
