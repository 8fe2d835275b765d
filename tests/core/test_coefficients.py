import numpy as np
import pytest
import statsmodels.api as sm

from cartera.core.coefficients import coefficient_table, likelihood_ratio_test


def test_the_table_and_the_test_are_those_of_statsmodels():
    random = np.random.default_rng(0)
    fit = sm.Poisson(random.poisson(2, 50), sm.add_constant(random.normal(size=(50, 2)))).fit(disp=0)
    table = coefficient_table("abc", fit.params, fit.bse, 0.9)
    expected = np.column_stack([fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int(0.1)])
    np.testing.assert_allclose([list(row.model_dump().values()) for row in table.values()], expected)
    test = likelihood_ratio_test(fit.llf, fit.llnull, 2)
    assert (test.statistic, test.p_value) == pytest.approx((fit.llr, fit.llr_pvalue))


def test_what_does_not_exist_is_null():
    (row,) = coefficient_table(["a"], np.array([2.0]), np.array([np.nan]), 0.95).values()
    assert row.model_dump(exclude_none=True) == {"estimate": 2.0}
    assert likelihood_ratio_test(-1.0, -1.0, 0).p_value is None
