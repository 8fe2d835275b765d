"""`pricing/rate`: sums, segments, impact and references, on figures that can be checked by eye."""

from decimal import Decimal
from types import SimpleNamespace

import polars as pl
import pytest

from cartera import InputError
from cartera.core.calculation import repeatable
from cartera.core.context import Context
from cartera.core.references import PublishedTariff
from cartera.pricing.tariff.rate import RATE
from tests.pricing.tariff.examples import MOTOR, RISK, book, glm, only, rate

NEW, OLD = only({"column": "new", "per": 1}), only({"column": "old", "per": 1})
NEW["rules"] = [
    {"when": [{"column": "new", "op": ">", "value": 900}], "decision": "decline", "reason": "Big"}
]
BOOK = pl.DataFrame(
    {
        "old": [100, 200, 100, 100, 0, 100],
        "new": [110, 150, 100, 999, 40, 250],
        "paid": [55, 0, 200, None, 10, 60],
        "band": [10, 9, 10, 9, None, 10],
    }
)


def test_impact_and_segments():
    result = rate(NEW, BOOK, compare=OLD, by=["band"], claims_column="paid")
    assert (result.accepted, result.declined, result.total_premium, result.loss_ratio) == (5, 1, 650, 0.5)
    assert result.impact.model_dump(exclude={"histogram"}) == {
        "policies": 5,
        "previous_total": 500,
        "new_total": 650,
        "change": 0.3,
        "increased": 3,
        "decreased": 1,
        "unchanged": 1,
        "largest_increase": 1.5,
        "largest_decrease": -0.25,
    }
    bands = {(band.lower, band.upper): band.policies for band in result.impact.histogram if band.policies}
    assert bands == {(-0.3, -0.2): 1, (0, 0): 1, (0.05, 0.1): 1, (1, None): 2}
    assert [(level, *each.model_dump().values()) for level, each in result.segments["band"].items()] == [
        ("9", 2, 1, 150, 0, -0.25),
        ("10", 3, 3, 460, 315 / 460, 160 / 300),
        ("", 1, 1, 40, 0.25, None),
    ]
    assert result.table["change"].to_list() == [0.1, -0.25, 0, None, None, 1.5]
    assert [notice.code for notice in result.warnings] == ["rise_from_zero"]
    charts = {chart.name: chart.figure()["data"] for chart in RATE.charts(result)}
    assert [sum(trace["y"]) for trace in charts["impact"]] == [1, 1, 3]
    assert charts["change_by_1"][0]["y"] == [-0.25, 160 / 300, None]
    assert charts["premium_by_1"][0]["y"] == [150, 460, 40]


def test_tariffs_with_different_decimals_are_compared_as_amounts():
    impact = rate(OLD, [{"old": 100}, {"old": 100.4}], compare=OLD | {"decimals": 0}).impact
    assert (impact.unchanged, impact.increased, impact.previous_total, impact.new_total) == (1, 1, 200, 200.4)


def test_all_rows_are_kept_with_their_reasons_and_sums_are_whole_cents():
    class Keeping(Context):
        def keep(self, table):
            self.kept = table
            return "kept"

    amounts, context = [0.1] * 40_000 + [-1, 999], Keeping()
    request = RATE.parse({"tariff": NEW, "data": {"columns": {"new": amounts}}, "on_error": "skip"})
    result = RATE.execute(request, context)
    assert (result.output, result.total_premium, result.skipped, len(result.rows.tax)) == (
        "kept",
        4000,
        1,
        1000,
    )
    assert context.kept.tail(2).select("decision", "premium", "reason").rows() == [
        ("skip", None, "'new' is -1.0, but the factor 'f' of the cover 'all' needs a number of at least 0."),
        ("decline", None, "Big"),
    ]
    assert "In row 40001" in result.warnings[0].message


def test_a_row_that_only_the_old_tariff_cannot_price_is_left_out_of_the_impact():
    result = rate(NEW, [{"new": 5, "old": 4}, {"new": 7}], compare=OLD, on_error="skip")
    assert (result.skipped, result.total_premium, result.impact.new_total) == (0, 12, 5)
    assert [notice.code for notice in result.warnings] == ["rows_not_compared"]


def test_a_refusal_names_the_first_rows_in_order():
    with pytest.raises(InputError, match=r"row 2: 'value'.*row 3: 'zone'.*cannot price 2 row"):
        rate(MOTOR, [RISK, RISK | {"value": None}, RISK | {"zone": "x"}])


def test_a_table_without_the_renewal_column_is_warned_of():
    result = rate(OLD | {"renewal": {"column": "last", "max_increase": 0}}, BOOK)
    assert [notice.code for notice in result.warnings] == ["no_renewals"]


@pytest.mark.parametrize(
    "cells",
    [
        pl.Series([0.1, None, 3], dtype=pl.Float32),
        pl.Series([0.1, float("nan"), 3]),
        pl.Series([Decimal("0.1"), None, Decimal(3)]),
        pl.Series(["0.10", None, "3"], dtype=pl.Categorical),
        pl.Series(["0.1", " ", "3.0"], dtype=pl.Enum(["unused", "3.0", " ", "0.1"])),
    ],
)
def test_the_type_of_a_column_changes_no_price(cells):
    for factor in ({"levels": {"0.1": 5, "3": 7}}, {"points": [0.1, 3], "values": [5, 7]}):
        result = rate(only({"column": "x"} | factor), pl.DataFrame({"x": cells}), on_error="skip")
        assert result.rows.pure_premium == [5, None, 7]


@pytest.mark.parametrize(
    ("options", "pointer", "message"),
    [
        ({"compare": OLD | {"currency": "USD"}}, "/compare/currency", "one currency"),
        ({"compare": MOTOR}, "/data", "no column 'claims'.*`compare` cannot price 6"),
        ({"by": ["band", "nope"]}, "/by/1", "no column 'nope'"),
        ({"claims_column": "band"}, "/claims_column", "row 5, is missing"),
        ({"by": ["new"], "rows": pl.DataFrame({"new": range(5001)})}, "/by/0", "limit is 5,000"),
        ({"tariff": OLD, "rows": [{"old": 9e11}] * 101}, "/tariff", "add up to more than"),
    ],
)
def test_a_bad_request_is_refused(options, pointer, message):
    with pytest.raises(InputError, match=message) as caught:
        rate(**{"tariff": NEW, "rows": BOOK} | options)
    assert caught.value.errors[0].pointer == pointer


def test_a_published_tariff_is_pinned_and_priced_from_its_copies():
    fit = glm("cost ~ zone", family="gamma")
    copies = SimpleNamespace(result=lambda job: type(fit).model_validate_json(fit.model_dump_json()))
    library = SimpleNamespace(
        tariff=lambda name, version: PublishedTariff(version or 7, only({"model": "j"}), copies)
    )
    body = {"tariff": {"name": "motor"}, "compare": {"name": "motor", "version": 2}, "data": book()}
    request = RATE.parse(body, library)
    pinned = repeatable(body, request)
    assert (pinned["tariff"], pinned["compare"]) == ({"name": "motor", "version": 7}, body["compare"])
    # A gamma model of one factor gives each level its mean.
    assert RATE.execute(request).table["pure_premium"].sum() == pytest.approx(book()["cost"].sum())
