"""The ranges within which the count laws are computed to full accuracy. Anything outside is refused."""

from typing import Annotated

from pydantic import Field

LEAST_MEAN, MOST_MEAN = 1e-20, 1e12
LEAST_SIZE, MOST_SIZE = 1e-15, 1e15
MOST_DISPERSION_INDEX = 1e12
LEAST_HOFMANN_SHAPE, MOST_HOFMANN_SHAPE = 1e-8, 1e8
LEAST_LOG_SD, MOST_LOG_SD = 1e-12, 10.0
LEAST_CONFLUENT_PARAMETER, MOST_CONFLUENT_PARAMETER = 1e-4, 1e4
MOST_TILT = 1e4
MOST_COMPONENTS = 10_000

MOST_CLAIMS = 10**12
"""The largest count that a probability can be asked for. Rounding costs a tail up to 1e-14·√count."""
LEAST_EXPOSURE, MOST_EXPOSURE = 1e-30, 1e15
"""An exposure of exactly 0 is also taken."""
MOST_TERMS = 100_000_000
"""How many terms one sum or integral may take over all the points of a call; costly terms count extra."""
MOST_TERMS_PER_POINT = 1_000_000
MOST_MIXING_NODES = 100_000

Mean = Annotated[float, Field(ge=LEAST_MEAN, le=MOST_MEAN)]
Size = Annotated[float, Field(ge=LEAST_SIZE, le=MOST_SIZE)]
