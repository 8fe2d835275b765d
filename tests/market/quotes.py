"""Market quotes with known curves."""


def _bond(name, price, coupon, first, count):
    amounts = [*[coupon] * (count - 1), 100 + coupon]
    return {
        "name": name,
        "price": price,
        "times": [first + year for year in range(count)],
        "amounts": amounts,
    }


# Spanish government bonds of 2004, from tables 1 and 2 of the term-structure paper, with its signs corrected.
SPANISH_BONDS = [
    _bond("bond_2005", 103.248356, 4.95, 0.739726027, 1),
    _bond("bond_2011", 110.7753151, 5.35, 0.994520548, 7),
    _bond("bond_2017", 114.5665068, 5.5, 0.739726027, 13),
    _bond("bond_2007", 104.23629, 4.25, 0.994520548, 3),
    _bond("bill_45_days", 99.6, 0, 0.12295082, 1),
    _bond("bill_108_days", 99.3, 0, 0.295081967, 1),
]

# Basis points, recovered from the calibration that EIOPA published for the euro on 31 August 2022.
_MATURITIES = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 20]
_RATES = [184.5, 218.1, 221.2, 223.9, 226.9, 229.6, 232.1, 235.3, 238.5, 242, 246.4, 247.2, 249.1, 236.2]
EURO_SWAPS = [
    {"maturity": time, "swap_rate": rate / 1e4} for time, rate in zip(_MATURITIES, _RATES, strict=True)
]
