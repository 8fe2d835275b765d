"""The compiled recursions. Their 2×2 algebra is in scalars, and a symmetric matrix is (11, 12, 22).

BEKK's `point` is C11, C21, C22, then A and B by rows, then 1 / degrees of freedom, 0 for normal errors.
"""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.compiled import MATRIX, VECTOR, Samples, cached_njit


@cached_njit(error_model="numpy")
def correlations(shocks: Floats, target: Floats, pair: Floats) -> Floats:
    """DCC's, from Qbar and (a, b): one for each period, and one more for the period after the last."""
    a, b, rest = pair[0], pair[1], 1 - pair[0] - pair[1]
    path = np.empty(len(shocks) + 1)
    q11, q12, q22 = target[0], target[1], target[2]
    path[0] = q12 / math.sqrt(q11 * q22)
    for t in range(len(shocks)):
        z1, z2 = shocks[t, 0], shocks[t, 1]
        q11 = rest * target[0] + a * z1 * z1 + b * q11
        q12 = rest * target[1] + a * z1 * z2 + b * q12
        q22 = rest * target[2] + a * z2 * z2 + b * q22
        path[t + 1] = q12 / math.sqrt(q11 * q22)
    return path


@cached_njit()
def covariances(point: Floats, errors: Floats, first: Floats) -> Floats:
    """BEKK's: a row for each period, and one more for the period after the last."""
    c11, c21, c22 = point[0], point[1], point[2]
    a11, a12, a21, a22 = point[3], point[4], point[5], point[6]
    b11, b12, b21, b22 = point[7], point[8], point[9], point[10]
    path = np.empty((len(errors) + 1, 3))
    h11, h12, h22 = first[0], first[1], first[2]
    path[0, 0], path[0, 1], path[0, 2] = h11, h12, h22
    for t in range(len(errors)):
        v1, v2 = a11 * errors[t, 0] + a21 * errors[t, 1], a12 * errors[t, 0] + a22 * errors[t, 1]
        m11, m12 = h11 * b11 + h12 * b21, h11 * b12 + h12 * b22
        m21, m22 = h12 * b11 + h22 * b21, h12 * b12 + h22 * b22
        h11 = c11 * c11 + v1 * v1 + b11 * m11 + b21 * m21
        h12 = c11 * c21 + v1 * v2 + b11 * m12 + b21 * m22
        h22 = c21 * c21 + c22 * c22 + v2 * v2 + b12 * m12 + b22 * m22
        path[t + 1, 0], path[t + 1, 1], path[t + 1, 2] = h11, h12, h22
    return path


@cached_njit(error_model="numpy")
def gradient(point: Floats, errors: Floats, path: Floats) -> Floats:
    """Of BEKK's log-likelihood, in one pass backwards. G is its derivative by H_t, over all later periods."""
    a11, a12, a21, a22 = point[3], point[4], point[5], point[6]
    b11, b12, b21, b22 = point[7], point[8], point[9], point[10]
    tail, rest = point[11], 1 - 2 * point[11]
    slopes = np.zeros(12)
    g11 = g12 = g22 = sum11 = sum12 = sum22 = 0.0
    for t in range(len(errors) - 1, -1, -1):
        e1, e2, h11, h12, h22 = errors[t, 0], errors[t, 1], path[t, 0], path[t, 1], path[t, 2]
        # G is still that of the next period, which this one's error and covariance feed.
        sum11, sum12, sum22 = sum11 + g11, sum12 + g12, sum22 + g22
        v1, v2 = a11 * e1 + a21 * e2, a12 * e1 + a22 * e2
        w1, w2 = g11 * v1 + g12 * v2, g12 * v1 + g22 * v2
        m11, m12 = b11 * g11 + b12 * g12, b11 * g12 + b12 * g22
        m21, m22 = b21 * g11 + b22 * g12, b21 * g12 + b22 * g22
        slopes[3] += 2 * e1 * w1
        slopes[4] += 2 * e1 * w2
        slopes[5] += 2 * e2 * w1
        slopes[6] += 2 * e2 * w2
        slopes[7] += 2 * (h11 * m11 + h12 * m21)
        slopes[8] += 2 * (h11 * m12 + h12 * m22)
        slopes[9] += 2 * (h12 * m11 + h22 * m21)
        slopes[10] += 2 * (h12 * m12 + h22 * m22)
        inverse = 1 / (h11 * h22 - h12 * h12)
        u1, u2 = (h22 * e1 - h12 * e2) * inverse, (h11 * e2 - h12 * e1) * inverse
        weight = 1.0
        if tail > 0:
            distance = e1 * u1 + e2 * u2
            weight = (1 + 2 * tail) / (rest + tail * distance)
            slopes[11] += (2 - weight * distance / (2 * tail)) / rest
            slopes[11] += math.log1p(tail * distance / rest) / (2 * tail * tail)
        g11 = (weight * u1 * u1 - h22 * inverse) / 2 + m11 * b11 + m12 * b12
        g12 = (weight * u1 * u2 + h12 * inverse) / 2 + m11 * b21 + m12 * b22
        g22 = (weight * u2 * u2 - h11 * inverse) / 2 + m21 * b21 + m22 * b22
    slopes[0] = 2 * (sum11 * point[0] + sum12 * point[1])
    slopes[1] = 2 * (sum12 * point[0] + sum22 * point[1])
    slopes[2] = 2 * sum22 * point[2]
    return slopes


SAMPLES: Samples = {
    correlations: (MATRIX, VECTOR, VECTOR),
    covariances: (VECTOR, MATRIX, VECTOR),
    gradient: (VECTOR, MATRIX, MATRIX),
}
