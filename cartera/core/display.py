"""What a calculation may say about how its result is shown. None of it changes the JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto


class Shown(Enum):
    """Annotations of a result's field, as in ``Annotated[float, Shown.PERCENT]``."""

    PERCENT = auto()
    """A share: 0.25 shows as 25%. Exports keep 0.25."""
    CENTS = auto()
    """Always with two decimals."""
    PLAIN = auto()
    """A number that names something, so is neither rounded nor grouped."""
    WORDS = auto()
    """The text or the keys are Cartera's own names, not a user's, and show as words."""
    KEY = auto()
    """It labels rows: a field of the objects in a list, or a list that others name in `By`."""
    DETAIL = auto()
    """Folded away on the page, as the points of a chart are."""
    INTERNAL = auto()
    """Not on the page, and last in exports."""


@dataclass(frozen=True, init=False)
class By:
    """Annotation of a list or dict: what its items stand for, with a name for each level of nesting.

    A name is that of a list or dict in the same object or an enclosing one, whose items or keys then label
    these. Any other name is a heading, under which a list is numbered from `first`: from 1, or for two levels
    as in ``first=(1, 0)``. `across` lays the last level out as columns.
    """

    names: tuple[str, ...]
    first: tuple[int, ...]
    across: bool

    def __init__(self, *names: str, first: int | tuple[int, ...] = 1, across: bool = False) -> None:
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "first", (first,) * len(names) if isinstance(first, int) else first)
        object.__setattr__(self, "across", across)


@dataclass(frozen=True)
class FirstOf:
    """Annotation of a result's rows, if it lists only the first. Downloads take all from its `output`."""

    total: str
    """The result's field that counts them all."""


@dataclass(frozen=True)
class Headline:
    """One of the few figures that answer the question. It is left out if its value is None."""

    label: str
    value: float | str | None
    unit: str = ""
    """`%` for a share, given as a fraction. Any other unit, such as a currency, follows the number."""
    std_error: float | None = None


def level(probability: float) -> str:
    """For a label: 0.995 is 99.5%."""
    return f"{100 * probability:.12g}%"


def tail_headlines(
    probabilities: Sequence[float], value_at_risk: Sequence[float | None], tail_mean: Sequence[float | None]
) -> list[Headline]:
    """VaR and TVaR at the highest of the levels."""
    if not probabilities:
        return []
    top = probabilities.index(max(probabilities))
    at = level(probabilities[top])
    return [Headline(f"VaR {at}", value_at_risk[top]), Headline(f"TVaR {at}", tail_mean[top])]


_PHRASES = {
    "tail value at risk": "TVaR",
    "value at risk": "VaR",
    "p value": "p-value",
    "r hat": "R-hat",
    "std error": "std. error",
    "std errors": "std. errors",
    "std dev": "std. deviation",
    "sd": "std. deviation",
    "std": "std. deviation",
    "df": "degrees of freedom",
    "log likelihood": "log-likelihood",
    "chi square": "chi-square",
    "kolmogorov smirnov": "Kolmogorov–Smirnov",
    "cramer von mises": "Cramér–von Mises",
    "anderson darling": "Anderson–Darling",
    "cramer lundberg": "Cramér–Lundberg",
    "polya aeppli": "Pólya–Aeppli",
    "neyman type a": "Neyman type A",
    "black scholes": "Black–Scholes",
    "monte carlo": "Monte Carlo",
    "student t": "Student t",
    "zero inflated": "zero-inflated",
    "non life": "non-life",
    "two step": "two-step",
    "bonus malus": "bonus-malus",
    "hosmer lemeshow": "Hosmer–Lemeshow",
    "durbin watson": "Durbin–Watson",
    "cross validation": "cross-validation",
    "cutoff": "cut-off",
    "woe": "WoE",
    "q active": "death if active",
    "q dependent": "death if dependent",
    "break even": "break-even",
    "cross subsidy": "cross-subsidy",
    "beta binomial": "beta-binomial",
    "cramers v": "Cramér's V",
    "garman klass": "Garman–Klass",
    "rogers satchell": "Rogers–Satchell",
    "smith wilson": "Smith–Wilson",
    "nelson siegel": "Nelson–Siegel",
    "yang zhang": "Yang–Zhang",
    "diebold mariano": "Diebold–Mariano",
    "ljung box": "Ljung–Box",
    "half life": "half-life",
    "long run": "long-run",
    "within ss": "within sum of squares",
}
_CAPITALS = {
    *("adf", "bekk", "ccc", "dcc", "kpss", "ols"),
    "aic",
    "anova",
    "arima",
    "auc",
    "bic",
    "carr",
    "cdf",
    "dic",
    "ewma",
    "fft",
    "garch",
    "gjr",
    "glm",
    "kmo",
    "ks",
    "mae",
    "qlike",
    "rmse",
    "roc",
    "rsal",
    "rss",
    "s0",
    "s1",
    "scr",
    "waic",
    "zinb",
    "zip",
}
_PEOPLE = {
    "johansen",
    *("kupiec", "parkinson"),
    *("akaike", "bayes", "brier", "burr", "clayton", "edgeworth", "esscher", "euler", "frank", "gaussian"),
    *("gumbel", "hill", "hofmann", "kendall", "lomax", "lundberg", "mills", "panjer", "pareto", "pearson"),
    *("gini", "jeffreys", "poisson", "shapley", "tweedie", "vasicek", "vuong", "wald", "weibull"),
}


def words(name: str, *, capital: bool = True) -> str:
    """One of Cartera's names as an actuary writes it: `tail_value_at_risk` is TVaR."""
    text = f" {name.replace('_', ' ').strip()} "
    for phrase, written in _PHRASES.items():
        text = text.replace(f" {phrase} ", f" {written} ")
    text = " ".join(
        word.upper() if word in _CAPITALS else word.title() if word in _PEOPLE else word
        for word in text.split()
    )
    is_symbol = text in ("z", "t") or text.startswith("p-value")
    return text[:1].upper() + text[1:] if capital and not is_symbol else text
