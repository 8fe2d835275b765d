"""The factor of a tariff that is a fitted regression, and how that model is found and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from cartera.core.errors import InputError, blame, quote
from cartera.core.formula.factors import Categories
from cartera.core.models import MODEL, StoredModel
from cartera.core.references import Hint, JobReference, library_of
from cartera.core.schema import Input, Name, Result
from cartera.core.validation import validate
from cartera.pricing.tariff.cells import check_distinct


@dataclass(frozen=True)
class Fitted:
    """A model, and where it came from."""

    job: str | None
    result: Result
    stored: StoredModel


def _find_model(given: Any, info: ValidationInfo) -> Fitted:
    if isinstance(given, Result):
        job, result, view = None, given, None
    elif isinstance(given, str) and 0 < len(given) <= 256:
        job, result, view = given, library_of(info).result(given), None
    elif isinstance(given, Mapping):
        reference = validate(JobReference, given)
        with blame("job"):
            job, result, view = reference.job, library_of(info).result(reference.job), reference.view
    else:
        raise InputError("Give the id of the job that fitted the model.")
    if (stored := result.offer(MODEL, view)) is None:
        raise InputError("That job gives no model. Refer to the fit of a regression.")
    stored.check_expected_value()
    for encoding in stored.encodings_used():
        for factor in encoding.factors:
            if isinstance(factor, Categories):
                check_distinct(factor.levels, f"Merge or rename them in {quote(factor.name)}, and fit again.")
    return Fitted(job, result, stored)


_ModelId = Annotated[Name, Hint("x-job", MODEL)]
_ModelJob = Annotated[JobReference, Hint("x-job", MODEL)]


class ModelFactor(Input):
    """A stored regression's prediction for one unit of exposure."""

    model: Annotated[
        Fitted,
        PlainValidator(_find_model, json_schema_input_type=_ModelId | _ModelJob),
        PlainSerializer(lambda fitted: fitted.job, return_type=str | None),
    ]
    """The id of the job that fitted it or, in Python, its result."""

    @property
    def fit(self) -> Result:
        return self.model.result

    @property
    def job(self) -> str | None:
        """None if the result itself was given."""
        return self.model.job
