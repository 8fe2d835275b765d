"""A Svensson curve through annual bonds, in QuantLib, from its own start."""

import QuantLib as ql


def work(bonds: list[dict], weights: list[float]) -> list[float]:
    """The fitted prices. Times are whole months of 30/360, so both sides see the same years."""
    today, basis, calendar = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    helpers = []
    for bond in bonds:
        months = round(12 * bond["maturity"])
        dates = [today + ql.Period(month, ql.Months) for month in range(months, -12, -12)]
        quoted = ql.FixedRateBond(0, 100, ql.Schedule(dates[::-1], calendar), [bond["coupon_rate"]], basis)
        clean = ql.SimpleQuote(bond["price"] - quoted.accruedAmount())
        helpers.append(ql.BondHelper(ql.QuoteHandle(clean), quoted))
    curve = ql.FittedBondDiscountCurve(today, helpers, basis, ql.SvenssonFitting(ql.Array(weights)))
    return [
        sum(flow.amount() * curve.discount(flow.date()) for flow in each.bond().cashflows())
        for each in helpers
    ]
