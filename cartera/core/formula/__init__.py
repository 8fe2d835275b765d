"""The one path from an R-style formula and a table to a design matrix. Nothing in a formula is run as code.

Errors carry no field: call these under `blame`.
"""

from cartera.core.formula.design import Design, build_design
from cartera.core.formula.encoding import INTERCEPT, Encoding
from cartera.core.formula.parsing import Formula, FormulaText, parse_formula

__all__ = ["INTERCEPT", "Design", "Encoding", "Formula", "FormulaText", "build_design", "parse_formula"]
