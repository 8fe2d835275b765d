"""All that a page or an export shows of one job."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from cartera import catalogue
from cartera.core.calculation import AnyCalculation
from cartera.core.display import Headline, Shown
from cartera.core.schema import Result
from cartera.core.sheets import Cell, Cut, Grid
from cartera_service.app.layout.digits import cell_text, exact_text
from cartera_service.app.layout.inputs import split_inputs
from cartera_service.app.layout.previews import Preview, preview_of
from cartera_service.app.layout.tables import distinct, headlines_of, table_name, tables_of
from cartera_service.store import jobs, lineage
from cartera_service.store.database import Database
from cartera_service.store.records import Record
from cartera_service.workers.library import typed_result


@dataclass(frozen=True)
class JobView:
    job: Record
    """With its request and result."""
    references: list[Record]

    @classmethod
    def read(cls, database: Database, job_id: str) -> Self:
        with database.reading() as connection:
            return cls(jobs.get(connection, job_id, "request", "result"), lineage.trace(connection, job_id))

    @property
    def calculation(self) -> AnyCalculation:
        return catalogue.find(self.job["calculation"])

    @cached_property
    def result(self) -> Result:
        return typed_result(self.job)

    @cached_property
    def tables(self) -> list[Grid]:
        preview = self.preview
        return [
            replace(grid, cut=Cut(preview.total, preview.output is not None))
            if preview and preview.holds(grid)
            else grid
            for grid in tables_of(self.result)
        ]

    @cached_property
    def preview(self) -> Preview | None:
        return preview_of(self.result)

    @property
    def main_tables(self) -> list[Grid]:
        return [grid for grid in self.tables if grid.rank is None]

    @property
    def detail_tables(self) -> list[Grid]:
        return [grid for grid in self.tables if grid.rank is Shown.DETAIL]

    @cached_property
    def headlines(self) -> list[Headline]:
        return headlines_of(self.calculation, self.result, self.tables)

    @cached_property
    def charts(self) -> list[tuple[str, dict[str, Any]]]:
        return [(chart.title, chart.figure()) for chart in self.calculation.charts(self.result)]

    @cached_property
    def _inputs(self) -> list[tuple[str, list[Cell]] | Grid]:
        return list(split_inputs(self.job["request"]))

    @property
    def inputs(self) -> list[tuple[str, list[Cell]]]:
        return [each for each in self._inputs if not isinstance(each, Grid)]

    @property
    def input_tables(self) -> list[Grid]:
        return distinct(each for each in self._inputs if isinstance(each, Grid))

    @property
    def input_listing(self) -> Grid:
        rows = [(path, ", ".join(map(exact_text, values))) for path, values in self.inputs]
        return Grid("Inputs", ("Field", "Value"), rows, keys=1)

    @property
    def seed(self) -> Cell:
        return self.job["request"].get("seed")

    def export_address(self, grid: Grid) -> str:
        return f"/v1/jobs/{self.job['id']}/export?format=csv&table={table_name(grid)}"

    @staticmethod
    def figure_text(value: Cell, unit: str) -> str:
        if unit == "%":
            return cell_text(value, Shown.PERCENT)
        is_currency = len(unit) == 3 and unit.isupper()
        return f"{cell_text(value, Shown.CENTS if is_currency else None)} {unit}".strip()
