"""From a request to the map of two categorical variables."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import LimitError
from cartera.core.schema import finite_or_none
from cartera.life.correspondence.axes import Cloud, decompose
from cartera.life.correspondence.charts import charts, headlines
from cartera.life.correspondence.crossing import cross
from cartera.life.correspondence.schema import (
    MOST_COORDINATES,
    CorrespondenceRequest,
    CorrespondenceResult,
    MappedCategory,
)


def analyse_correspondence(request: CorrespondenceRequest, context: Context) -> CorrespondenceResult:
    """Map which categories of two variables go together, such as type of disability and grade of dependency.

    A row and a column that lie in the same direction from the origin meet more often than under independence.
    """
    from scipy.special import chdtrc

    row_names, column_names, table = cross(request, context)
    dimensions = min(request.dimensions, min(table.shape) - 1)
    if (size := dimensions * sum(table.shape)) > MOST_COORDINATES:
        raise LimitError(
            f"That makes {size:,} coordinates, and the limit is {MOST_COORDINATES:,}. Ask for fewer.",
            field="dimensions",
        )
    context.progress(0.3)
    rows, columns = decompose(table)
    context.progress(0.8)
    values = rows.singular_values
    inertia = float(values @ values)
    _warn_of_axes(values, dimensions, context)
    chi_square, freedom = inertia * table.sum(), (len(row_names) - 1) * (len(column_names) - 1)

    def mapped(names: list[str], cloud: Cloud) -> dict[str, MappedCategory]:
        coordinates = cloud.principal if request.normalization == "principal" else cloud.symmetric()
        contributions, cosines = cloud.contributions(), cloud.squared_cosines()
        return {
            name: MappedCategory(
                mass=cloud.masses[place],
                coordinates=coordinates[place, :dimensions].tolist(),
                contributions=[*map(finite_or_none, contributions[place, :dimensions])],
                squared_cosines=[*map(finite_or_none, cosines[place, :dimensions])],
            )
            for place, name in enumerate(names)
        }

    return CorrespondenceResult(
        total_inertia=inertia,
        chi_square=chi_square,
        degrees_of_freedom=freedom,
        p_value=chdtrc(freedom, chi_square),
        singular_values=values.tolist(),
        inertia_shares=[value**2 / inertia if inertia else None for value in values],
        rows=mapped(row_names, rows),
        columns=mapped(column_names, columns),
    )


def _warn_of_axes(values: Floats, dimensions: int, context: Context) -> None:
    if values[0] == 0:
        context.warn(
            "no_association",
            "All rows have one profile, so there is no inertia. Coordinates are 0 and shares are null.",
        )
    ties = (values[1:] > (1 - 1e-9) * values[:-1])[:dimensions]
    if ties.any():
        first = int(np.argmax(ties)) + 1
        context.warn(
            "tied_axes",
            f"Axes {first} and {first + 1} have the same inertia, so any rotation of them fits as well. "
            "Do not read either alone.",
        )


_PEOPLE = {
    "sight": (190, 105, 45, 30),
    "hearing": (290, 80, 35, 25),
    "mobility": (180, 310, 150, 70),
    "self-care": (40, 130, 210, 140),
    "memory": (25, 45, 85, 175),
}
_GRADES = ["independent", "moderate", "severe", "major"]

CORRESPONDENCE_ANALYSIS = Calculation(
    name="life/correspondence-analysis",
    summary="A map of which categories go together, such as types of disability and grades of care.",
    request=CorrespondenceRequest,
    result=CorrespondenceResult,
    function=analyse_correspondence,
    example={
        "data": {
            "columns": {
                "disability": [name for name in _PEOPLE for _ in _GRADES],
                "grade": _GRADES * len(_PEOPLE),
                "people": [count for counts in _PEOPLE.values() for count in counts],
            }
        },
        "row_column": "disability",
        "column_column": "grade",
        "weight_column": "people",
    },
    charts=charts,
    headlines=headlines,
    # Each row may bring a new category to both sides.
    is_heavy=lambda request: request.data.height > 200,
)
