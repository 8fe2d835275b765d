"""A download has every row, although the result lists only the first 1,000."""

import csv
import io
import tempfile
from datetime import UTC, datetime

import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

import cartera
from cartera import catalogue
from cartera.core.models import ModelFit
from cartera_service.app.exports import results
from cartera_service.app.exports.all_rows import long_grids
from cartera_service.app.layout.previews import Preview
from cartera_service.app.layout.tables import tables_of
from cartera_service.app.layout.view import JobView
from tests.support.installation import PATIENT, problem_of
from tests.support.tariffs import motor

ROWS = 2500
AGES = [20 + row % 50 for row in range(ROWS)]
REASON = '=1+1 <b>&"_x0041_\x07'


def exported(service, job, **query):
    answer = service.http.get(f"/v1/jobs/{job['id']}/export", params=query)
    assert answer.status_code == 200, answer.text
    return answer.content


def sheet(content, name):
    return list(openpyxl.load_workbook(io.BytesIO(content), read_only=True)[name].values)


def predicted(service):
    fit = {"data": {"columns": {"y": [-3, -5, -7.5, -8.5], "x": [1, 2, 3, 4]}}, "formula": "y ~ x"}
    model = service.calculate("regression/glm", fit | {"family": "gaussian"})["id"]
    rows = {"data": {"columns": {"x": list(range(ROWS))}}}
    return service.http.post(f"/v1/models/{model}/predict", json=rows, headers=PATIENT).json()


@pytest.mark.sampled("embedded")
def test_every_download_of_a_prediction_has_all_rows(service):
    job = predicted(service)
    line = pytest.approx([-1.25 - 1.9 * x for x in range(ROWS)], rel=1e-9)  # Least squares, by hand.
    table = pl.read_csv(exported(service, job, format="csv", table="predictions"))
    assert (table["Row"].to_list(), table["Mean"].to_list()) == (list(range(1, ROWS + 1)), line)
    cells = csv.DictReader(io.StringIO(exported(service, job, format="csv").decode()))
    means = [each for each in cells if (each["table"], each["column"]) == ("predictions", "Mean")]
    assert [float(each["value"]) for each in means] == table["Mean"].to_list()
    assert (means[-1]["row"], means[-1]["label"]) == ("2500", "2500")
    header, *rows = sheet(exported(service, job), "Predictions")
    assert [row[header.index("Mean")] for row in rows] == table["Mean"].to_list()
    page = " ".join(service.http.get(f"/jobs/{job['id']}").text.split())
    assert "The first 100 of 2,500 rows. The CSV download has them all." in page
    assert b"The first 1,000 of 2,500 rows." in exported(service, job, format="html")


def test_a_life_portfolio_downloads_whole_and_adds_up_to_its_total(plain_service):
    policies = {"age": AGES, "product": ["whole_life"] * ROWS, "amount": [1000] * ROWS}
    basis = {"mortality": {"q": [0.02] * 99 + [1], "start_age": 0}, "interest_rate": 0.03}
    job = plain_service.calculate("life/portfolio", basis | {"data": {"columns": policies}})
    table = pl.read_csv(exported(plain_service, job, format="csv", table="rows"))
    assert table.height == ROWS
    assert table["Present value"].sum() == pytest.approx(job["result"]["present_value"], rel=1e-12)


def test_users_text_stays_text_in_a_long_table(plain_service):
    rule = {"when": [{"column": "age", "op": ">", "value": 68}], "decision": "decline", "reason": REASON}
    policies = {"columns": {"age": AGES, "zone": ["town"] * ROWS}}
    job = plain_service.calculate("pricing/rate", {"tariff": motor(rules=[rule]), "data": policies})
    last = pl.read_csv(exported(plain_service, job, format="csv", table="rows")).row(-1, named=True)
    assert (last["Premium"], last["Reason"]) == (None, f"'{REASON}")
    assert "'=1+1" in exported(plain_service, job, format="csv").decode().split("rows,2500,2500,Reason,")[1]
    content = exported(plain_service, job)
    assert sheet(content, "Rows")[-1][:4] == (ROWS, "decline", None, None)
    # Unlike openpyxl, calamine reads Excel's escapes.
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("Rows").to_python()
    assert rows[-1][-1] == REASON


def test_a_download_says_so_when_the_rows_are_gone(plain_service):
    job = predicted(plain_service)
    plain_service.http.delete(f"/v1/datasets/{job['result']['output']}")
    alone = plain_service.http.get(f"/v1/jobs/{job['id']}/export?format=csv&table=predictions")
    assert "deleted" in problem_of(alone, 409)["detail"]
    assert b"only the first 1,000 of 2,500 rows" in exported(plain_service, job, format="csv")
    assert "rows_cut" in [row[0] for row in sheet(exported(plain_service, job), "Summary") if row]


def whole(result, parquet):
    result.table.write_parquet(parquet)
    parquet.flush()
    return long_grids(Preview("Predictions", list(result.predictions[0]), 0, result.rows, None), parquet)


@pytest.mark.parametrize(
    "name", [name for name, each in catalogue.by_name().items() if issubclass(each.result, ModelFit)]
)
def test_the_whole_is_laid_out_as_the_first_rows_are(name):
    example = catalogue.find(name).example
    result = cartera.run("models/predict", model=cartera.run(name, **example), data=example["data"])
    with tempfile.TemporaryFile() as parquet:
        long = {
            each.grid.title: (each.grid.header, [list(row) for row in pl.concat(each.batches()).rows()])
            for each in whole(result, parquet)
        }
    short = [grid for grid in tables_of(result) if grid.title.startswith("Predictions")]
    assert long == {grid.title: (grid.header, grid.rows) for grid in short}


def test_rows_go_on_in_further_sheets_up_to_a_limit(plain_service, monkeypatch):
    job = plain_service.job(predicted(plain_service)["id"])
    view = JobView(job | {"finished_at": datetime.now(UTC)}, [])
    monkeypatch.setattr(results, "MAX_ROWS_UNDER_HEADER", 1000)
    with tempfile.TemporaryFile() as parquet:
        parquet.write(
            plain_service.http.get(f"/v1/datasets/{view.preview.output}/export?format=parquet").content
        )
        export = results.Export(view, long_grids(view.preview, parquet))
        export.write_workbook(book := io.BytesIO())
        monkeypatch.setattr(results, "MAX_WORKBOOK_CELLS", ROWS)
        export.write_workbook(cut := io.BytesIO())
    sheets = [sheet(book.getvalue(), name) for name in ("Predictions", "Predictions 2", "Predictions 3")]
    assert [row[0] for rows in sheets for row in rows[1:]] == list(range(1, ROWS + 1))
    assert "The CSV download has all rows" in str(sheet(cut.getvalue(), "Summary"))
