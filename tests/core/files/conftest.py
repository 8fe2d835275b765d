from datetime import date

import polars as pl
import pytest

from cartera.core.errors import InputError
from cartera.core.files import ReadLimits, ReadOptions, read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes from a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("files") / "upload"

    def read(content, limits=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options), limits or ReadLimits())

    return read


@pytest.fixture(scope="session")
def refusal(read):
    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return caught.value.errors[0]

    return refusal


@pytest.fixture(scope="session")
def policies():
    """What every spelling of the same table must give. `policies.xls` holds it too, written by xlwt."""
    return pl.DataFrame(
        {
            "policy": [1, 2, 4],
            "region": ["NA", "Cádiz", "North, East"],
            "start": [date(2020, 3, 14), date(2020, 4, 3), date(2021, 12, 25)],
            "premium": [1234.5, -20345.75, None],
            "rate": [0.07, 1.125, 0.3],
            "active": [True, False, True],
            "code": ["007", "012", "120"],
        }
    )
