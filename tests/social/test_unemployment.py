import random

import pytest

import cartera
from cartera.core.errors import InputError
from tests.social import by_hand

INCOMES = {1981: 250, 1996: 390, 2002: 440, 2008: 516.9}


def spell(start, end, status="unemployed", base=None, person="Ana", children=0):
    row = {"person": person, "start": start, "end": end, "status": status}
    return row | {"monthly_base": base, "children": children}


WORK, IDLE = spell("2005-01", "2007-12", "permanent", 1600), spell("2008-01", "2008-12")


def run(spells, rules=None, **options):
    rules = {"reference_income": 516.9} | (rules or {})
    return cartera.run("social/unemployment", data={"rows": spells}, rules=rules, **options)


def careers(rng, count):
    """Shuffled rows, with gaps, adjoining unemployment, and wages past both limits."""
    rows = []
    for person in range(count):
        month = 12 * 1981 + rng.randrange(200)
        for _ in range(rng.randint(1, 14)):
            stop = month + rng.choice([1, 2, 3, 5, 6, 11, 12, 13, 18, 30, 75])
            start, end = (f"{at // 12}-{at % 12 + 1:02}" for at in (month, stop - 1))
            status = rng.choice(
                ["unemployed"] * 3 + ["permanent", "temporary", "agency", "temporary_part_time"]
            )
            row = spell(start, end, status, rng.uniform(200, 3000), f"p{person}", rng.randrange(5))
            rows.append(row | {"weight": rng.uniform(1, 50), "sex": rng.choice("fm")})
            month = stop + rng.choice([0, 0, 0, 0, 1, 7, 60])
    rng.shuffle(rows)
    return rows


def other_rules(rng):
    months, durations = sorted(rng.sample(range(1, 40), 3)), sorted(rng.sample(range(1, 50), 3))
    return {
        "reference_income": {1970: 300, rng.randint(1985, 2010): 600},
        "contribution_rates": [
            {"from_year": 2003, "rate": 0.06},
            {"from_year": 1995, "contract": "agency", "rate": 0.1},
            {"from_year": 1960, "rate": 0.05},
        ],
        "lookback_months": rng.randint(12, 100),
        "duration_scale": [{"months": m, "duration": d} for m, d in zip(months, durations, strict=True)],
        "base_months": rng.randint(1, 60),
        "replacement": [
            {"from_month": month, "rate": rng.random()} for month in [1, *sorted(rng.sample(range(2, 20), 2))]
        ],
        "minimum_multiples": [rng.random() for _ in range(rng.randint(1, 4))],
        "maximum_multiples": [1 + rng.random() for _ in range(rng.randint(1, 4))],
        "extra_pay_factor": rng.uniform(1, 1.3),
        "social_charge_rate": rng.random() / 3,
    }


def test_three_years_of_work_and_one_of_benefit():
    result = run([WORK, IDLE], interest_rate=0)
    assert result.total.contributions == pytest.approx(1600 * (24 * 0.0755 + 12 * 0.073))
    assert result.total.benefits == pytest.approx(6 * 1055.3375 + 6 * 960 + 12 * 403.92)
    assert result.benefit_months == 12


@pytest.mark.parametrize("seed", range(12))
def test_flows_match_a_ledger_kept_month_by_month(seed):
    rng = random.Random(seed)
    spells, rules = careers(rng, 30), other_rules(rng) if seed % 3 else {"reference_income": INCOMES}
    result = run(spells, rules, include_flows=True)
    flows, benefit_months = by_hand.ledger(spells, by_hand.SPAIN | rules)
    assert result.benefit_months == benefit_months > 0
    assert [(row.person, row.year) for row in result.flows] == sorted(flows)
    got = [
        x for row in result.flows for x in (row.contributions, row.benefits, row.base, row.contribution_years)
    ]
    assert got == pytest.approx([amount for key in sorted(flows) for amount in flows[key]], rel=1e-11)


def test_a_reform_by_weighted_group_matches_the_ledger():
    spells, rules = careers(random.Random(1), 40), {"reference_income": INCOMES}
    reform = {"base_months": 24, "lookback_months": 48, "social_charge_rate": 0}
    result = run(spells, rules, reform=reform, group_by=["sex"], weight_column="weight", valuation_year=2008)
    latest = {row["person"]: row for row in sorted(spells, key=lambda row: row["start"])}
    balances = []
    for outcome, changes in ((result, {}), (result.reform, reform)):
        flows, benefit_months = by_hand.ledger(spells, by_hand.SPAIN | rules | changes)
        assert outcome.benefit_months == benefit_months
        for sexes, got in (*outcome.groups.items(), ("fm", outcome.total)):
            weights = {person: row["weight"] for person, row in latest.items() if row["sex"] in sexes}
            expected = by_hand.indicators(flows, weights, lambda year: 1.03 ** (2008 - year))
            assert got.model_dump(include=set(expected)) == pytest.approx(expected, rel=1e-10)
        balances.append(expected["balance"])
    assert result.reform.balance_change == pytest.approx(balances[1] - balances[0])


def test_the_flows_give_the_same_balance_on_the_general_route():
    result = run(careers(random.Random(2), 10), include_flows=True)
    again = cartera.run("social/balance", data={"rows": [row.model_dump() for row in result.flows]})
    assert again.total == result.total


@pytest.mark.parametrize(("start", "months"), [("2006-01", 4), ("2006-02", 0)])
def test_work_lapses_after_the_lookback(start, months):
    assert (
        run([spell("2000-01", "2000-12", "permanent", 900), spell(start, "2007-12")]).benefit_months == months
    )


def test_last_two_takes_adjoining_unemployment_as_one_spell():
    spells = [
        *(WORK, spell("2008-01", "2008-03"), spell("2008-04", "2008-12", " Unemployed")),
        *(row | {"person": "Bo"} for row in (WORK, spell("2008-01", "2008-03"), spell("2008-05", "2008-12"))),
        WORK | {"person": "Cy"},
    ]
    groups = run(spells, group_by=["last_two"]).groups
    assert set(groups) == {"permanent>unemployed", "unemployed>unemployed", "permanent"}


def test_ordinary_histories_get_no_warning_of_their_own():
    codes = [notice.code for notice in run([WORK | {"status": "employed"}, IDLE]).warnings]
    assert codes == ["small_group"]


def rates(*rows):
    return {
        "contribution_rates": [dict(zip(("from_year", "contract", "rate"), row, strict=True)) for row in rows]
    }


@pytest.mark.parametrize(
    ("spells", "options", "code", "words"),
    [
        ([IDLE], {}, "starts_unemployed", "unemployment: 1."),
        ([WORK | {"end": "2009-01"}], {}, "default_rates_outdated", "2008"),
        ([WORK, IDLE | {"end": "2008-11"}], {}, "entitlements_running", "rules: 1."),
        (
            [WORK, IDLE | {"end": "2008-11"}, IDLE | {"person": "Bo"}],
            {},
            "entitlements_running",
            "1, of which 1 in histories that stop",
        ),
        (
            [WORK, IDLE],
            {"reform": {"duration_scale": [{"months": 12, "duration": 13}]}},
            "entitlements_running",
            "reform: 1.",
        ),
        ([WORK], {"reform": {}}, "behaviour_unchanged", "behaviour"),
        ([WORK], {"interest_rate": 3}, "high_rate", "0.03"),
        ([WORK | {"status": "temporay"}], {}, "status_not_recognised", "like 'temporary'"),
        ([WORK | {"status": "paro", "monthly_base": 0}], {}, "work_without_base", "'paro'"),
        ([WORK], {"rules": rates((2000, "", 0.07), (2000, "fijo", 0.06))}, "contract_not_in_data", "'fijo'"),
        ([WORK], {"reform": {"lookback_months": 6}}, "no_entitlement_possible", "last 6"),
    ],
)
def test_warnings(spells, options, code, words):
    assert words in {notice.code: notice.message for notice in run(spells, **options).warnings}[code]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"end": "2008-01"}, "person 'Ana' overlap in 2008-01: rows 1 and 2"),
        ({"end": "2004-12"}, "row 2.*no earlier than"),
        ({"start": "2005-13"}, "row 2.*as in 2005-01"),
        ({"start": "2005-01-15"}, "row 2.*as in 2005-01"),
        ({"monthly_base": -1}, "'monthly_base', row 2, is -1"),
        ({"monthly_base": None}, "'monthly_base', row 2, is missing"),
        ({"start": "1980-12"}, "no contribution rate for 'permanent' in 1980"),
    ],
)
def test_bad_spells_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        run([IDLE, WORK | row])


@pytest.mark.parametrize("field", ["rules", "reform"])
@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"reference_income": {2009: 500}}, "reference_income: There is no reference income for 2008"),
        ({"reference_income": -1}, r"reference_income: Give a value above 0.0; got -1\.$"),
        ({"minimum_multiples": [0.8, 2.1]}, "minimum_multiples: .*above the maximum"),
        (
            {"duration_scale": [{"months": m, "duration": 4} for m in (18, 12)]},
            "duration_scale: .*not sorted",
        ),
        ({"replacement": [{"from_month": 2, "rate": 0.7}]}, "replacement: .*start at month 1"),
        ({"replacement": [{"from_month": 1, "rate": 70}]}, "replacement/0/rate: .*For 70%, give 0.7"),
        (rates((2000, None, 0.07), (2000, "", 0.06)), "contribution_rates: Two rows"),
        (rates((2000, None, 0.07), (2000, "unemployed", 0.06)), "contribution_rates: Months of unemployment"),
    ],
)
def test_bad_rules_are_refused(field, rules, message):
    with pytest.raises(InputError, match=f"{field}/{message}"):
        run([WORK, IDLE], **{field: rules})


@pytest.mark.parametrize(
    ("rules", "options", "added"),
    [
        ({"contribution_rates": [{"from_year": 2000, "rate": 0.7}]}, {}, {"high_rate"}),
        ({"contribution_rates": [{"from_year": 2000, "rate": 0.07}]}, {}, set()),
        ({"minimum_multiples": [80], "maximum_multiples": [175]}, {}, {"high_multiplier"}),
        ({"reference_income": 1, "minimum_multiples": [480], "maximum_multiples": [990]}, {}, set()),
        ({}, {"interest_rate": -0.5}, {"low_rate"}),
        ({}, {"price_index": {2005: 3.4, 2006: 3.5, 2007: 2.8, 2008: 4.1}}, {"price_index_falls"}),
        ({}, {"price_index": {2008: 110, 2007: 106, 2006: 103, 2005: 104}}, set()),
    ],
)
def test_percentages_taken_as_fractions_are_flagged(rules, options, added):
    usual, changed = run([WORK, IDLE]), run([WORK, IDLE], rules, **options)
    known = {each.code for each in usual.warnings} | {"no_single_internal_rate"}
    assert {each.code for each in changed.warnings} - known == added


def test_usual_column_names_give_the_same_result():
    names = ["Worker ID", "Start date", "End date", "Status", "Monthly base", "Children"]
    assert run([dict(zip(names, row.values(), strict=True)) for row in (WORK, IDLE)]) == run([WORK, IDLE])
