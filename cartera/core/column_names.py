"""The columns that a table field expects, and the names that they usually have in users' files."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from cartera.core.context import warn
from cartera.core.errors import InputError, listed, quote, suggest
from cartera.core.spelling import folded
from cartera.core.tables import Table

_USUAL = {
    "age": ("x", "edad", "age_x", "attained_age"),
    "q": ("qx", "q_x", "q(x)"),
    "l": ("lx", "l_x", "l(x)"),
    "sex": ("gender", "sexo"),
    "year": ("año", "ejercicio", "calendar_year"),
    "date": ("fecha", "day", "datetime", "timestamp"),
    "exposure": ("exposures", "exposición", "earned_exposure", "policy_years", "years", "expo"),
    "claims": ("claim_nb", "claim_count", "n_claims", "num_claims", "number_of_claims", "siniestros"),
    "policies": ("policy_count", "n_policies", "number_of_policies", "pólizas"),
    "amount": ("claim_amount", "loss", "importe"),
    "losses": ("loss", "claim_amount", "amount", "importe"),
    "claim_amount": ("claims_amount", "incurred", "incurred_claims", "claim_cost"),
    "weight": ("weights",),
}


def usual_names(name: str) -> tuple[str, ...]:
    """Other names that files commonly give to this column."""
    return _USUAL.get(name, ())


def _bare(name: str) -> str:
    """`Sum insured`, `sum_insured` and `SumInsured` are one name."""
    return re.sub(r"[ _.-]", "", folded(str(name)))


class Columns:
    """Annotation of a table field that reads columns by fixed names. A tuple stands for "one of these".

    A required column that is missing is looked for under its usual names. An optional one is not, since the
    request has an answer without it; a column that looks like it gets a warning, unless `warn_unused` is
    false. A tuple of one name is looked for like a required column, and may be absent. `usual` adds to the
    common names, or replaces them for the columns in `uncommon`, which mean something else here.
    """

    def __init__(
        self,
        *required: str | tuple[str, ...],
        optional: Sequence[str] = (),
        usual: Mapping[str, Sequence[str]] | None = None,
        uncommon: Sequence[str] = (),
        warn_unused: bool = True,
    ) -> None:
        self._required = {each for each in required if isinstance(each, str)}
        self._groups = [(each,) if isinstance(each, str) else each for each in required]
        self._optional = tuple(optional) if warn_unused else ()
        self._usual: dict[str, tuple[str, ...]] = {}
        for name in (*(name for group in self._groups for name in group), *optional):
            common = () if name in uncommon else usual_names(name)
            self._usual[name] = tuple(dict.fromkeys((*(usual or {}).get(name, ()), *common)))

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self.match, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        columns = [
            {"name": name, "required": name in self._required, "usual": list(usual)}
            for name, usual in self._usual.items()
        ]
        return handler(schema) | {"x-columns": columns}

    def match(self, table: Any) -> Any:
        """The table, knowing which of its columns stands for each expected one."""
        if not isinstance(table, Table):  # The field may be null, or take something else too.
            return table
        for name in table.column_names or ():
            if name not in self._usual:
                raise InputError(
                    f"This table has no use for a column {quote(name)}. {suggest(name, self._usual)}",
                    field=("column_names", name),
                )
        taken = {found for name in self._usual if (found := table.find(name))}
        spare = [name for name in table.names if name not in taken]
        matched: dict[str, str] = {}
        for group in self._groups:
            if not any(map(table.find, group)):
                matched |= self._first_match(group, [name for name in spare if name not in matched.values()])
        self._warn_of_unused(table, [name for name in spare if name not in matched.values()])
        return table.with_names(matched) if matched else table

    def alike(self, name: str, spare: Iterable[str]) -> list[str]:
        """Those of the spare names that this column usually has."""
        wanted = set(map(_bare, (name, *self._usual[name])))
        return [own for own in spare if _bare(own) in wanted]

    def _first_match(self, group: tuple[str, ...], spare: list[str]) -> dict[str, str]:
        for name in group:
            match self.alike(name, spare):
                case []:
                    continue
                case [only]:
                    return {name: only}
                case several:
                    # Not refused here: a column field of the request may name the one to read.
                    warn(
                        "unused_column",
                        f"The columns {listed([*map(quote, several)])} could each be {quote(name)}, so none "
                        "was taken for it. Name the right one in the table's `column_names`.",
                    )
                    break
        return {}

    def _warn_of_unused(self, table: Table, spare: list[str]) -> None:
        for name in self._optional:
            if table.find(name) is None and (alike := self.alike(name, spare)):
                warn(
                    "unused_column",
                    f"The column {quote(alike[0])} looks like {quote(name)}, but was not read as that. If it "
                    f"is, rename it, or name it for {quote(name)} in the table's `column_names`.",
                )
