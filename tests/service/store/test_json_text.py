import json
import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cartera_service.json_text import dumps, loads

LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
)


@settings(max_examples=300)
@given(st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8))
@example(["NaN", "\ud800", "\0", 10**30, 1e16, -0.0, 5e-324, 1.7976931348623157e308])
@example([10**30, 1e16, 1e22, -0.0, 5e-324, 1.7976931348623157e308, "é😀\n"])
def test_either_codec_reads_what_the_other_wrote_to_the_last_bit(value):
    assert dumps(value).isascii()
    assert (
        repr(json.loads(dumps(value)))
        == repr(loads(json.dumps(value)))
        == repr(loads(dumps(value)))
        == repr(value)
    )


@pytest.mark.parametrize("figure", [math.nan, math.inf, -math.inf])
def test_a_figure_that_is_not_finite_is_never_stored(figure):
    with pytest.raises(ValueError, match="not JSON compliant"):
        dumps({"figures": [figure]})
