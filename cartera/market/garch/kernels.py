"""The compiled recursion, its log-likelihood, and the exact first and second derivatives.

`theta` holds the mean, the constant, the reactions to a rise and to a fall, the memory, and the degrees of
freedom, which are infinite for normal errors. `start` stands for both the squared residual and the variance
before the first period.
"""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.compiled import MATRIX, VECTOR, Samples, cached_njit


@cached_njit(error_model="numpy")
def variances(returns: Floats, theta: Floats, start: float) -> Floats:
    """One for each return, and one more for the period after the last."""
    mean, constant, rise, fall, memory = theta[0], theta[1], theta[2], theta[3], theta[4]
    path = np.empty(len(returns) + 1)
    path[0] = v = constant + ((rise + fall) / 2 + memory) * start
    for t in range(len(returns)):
        e = returns[t] - mean
        path[t + 1] = v = constant + (fall if e < 0 else rise) * e * e + memory * v
    return path


@cached_njit(error_model="numpy")
def log_likelihood(returns: Floats, theta: Floats, start: float) -> float:
    path, mean, nu = variances(returns, theta, start), theta[0], theta[5]
    total = 0.0
    if math.isinf(nu):
        for t in range(len(returns)):
            total += math.log(path[t]) + (returns[t] - mean) ** 2 / path[t]
        return -(total + len(returns) * math.log(2 * math.pi)) / 2
    for t in range(len(returns)):
        total += math.log(path[t]) + (nu + 1) * math.log1p((returns[t] - mean) ** 2 / ((nu - 2) * path[t]))
    norm = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2
    return len(returns) * norm - total / 2


@cached_njit(error_model="numpy")
def derivatives(
    returns: Floats, theta: Floats, start: float, norm_slope: float, norm_bend: float, scores: Floats
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian. Each period's gradient is written to `scores`, unless that has no rows.

    `norm_slope` and `norm_bend` are the derivatives of the log of the Student density's constant.
    """
    mean, constant, rise, fall, memory, nu = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    gradient, hessian, score = np.zeros(6), np.zeros((6, 6)), np.zeros(6)
    v = constant + ((rise + fall) / 2 + memory) * start
    dv = np.array([0.0, 1.0, start / 2, start / 2, start])
    # The variance bends only with the mean and with the memory: two rows of its Hessian are enough.
    with_mean, with_memory = np.zeros(5), np.zeros(5)
    k, h = nu - 2, (nu + 1) / 2
    for t in range(len(returns)):
        # l_xy is the derivative of the period's log density by x and y, of variance v, residual e and nu.
        e, w = returns[t] - mean, 1 / v
        if math.isinf(nu):
            l_v, l_vv = w * (e * e * w - 1) / 2, w * w * (0.5 - e * e * w)
            l_e, l_ee, l_ve = -e * w, -w, e * w * w
        else:
            d = 1 / (k * v + e * e)
            l_v, l_vv = nu * w / 2 - h * k * d, h * (k * d) ** 2 - nu * w * w / 2
            l_e, l_ee, l_ve = -2 * h * e * d, 2 * h * d * (2 * e * e * d - 1), 2 * h * k * e * d * d
            gap = e * e * d / k
            score[5] = norm_slope - math.log1p(e * e * w / k) / 2 + h * gap
            hessian[5, 5] += norm_bend + gap - h * gap * (1 / k + v * d)
            l_vn = k * gap * (w / 2 - h * d)
            for i in range(5):
                hessian[i, 5] += l_vn * dv[i]
            hessian[0, 5] += e * d * (1 - 2 * h * v * d)
        for i in range(5):
            score[i] = l_v * dv[i]
            for j in range(i, 5):
                hessian[i, j] += l_vv * dv[i] * dv[j]
            hessian[i, 4] += l_v * with_memory[i]
            hessian[0, i] += l_v * with_mean[i] - l_ve * dv[i]
        score[0] -= l_e
        hessian[0, 0] += l_ee - l_ve * dv[0]
        for i in range(6):
            gradient[i] += score[i]
            if len(scores):
                scores[t, i] = score[i]

        side, reaction = (3, fall) if e < 0 else (2, rise)
        for i in range(5):
            with_memory[i] = memory * with_memory[i] + (2 if i == 4 else 1) * dv[i]
            with_mean[i] *= memory
            dv[i] *= memory
        with_mean[0] += 2 * reaction
        with_mean[side] -= 2 * e
        dv[0] -= 2 * reaction * e
        dv[1] += 1
        dv[side] += e * e
        dv[4] += v
        v = constant + reaction * e * e + memory * v
    for i in range(6):
        hessian[i, :i] = hessian[:i, i]
    return gradient, hessian


SAMPLES: Samples = {
    variances: (VECTOR, VECTOR, 0.0),
    log_likelihood: (VECTOR, VECTOR, 0.0),
    derivatives: (VECTOR, VECTOR, 0.0, 0.0, 0.0, MATRIX),
}
