"""The normal and Student distribution functions that every run needs.

They are written out because importing scipy.special takes longer than a usual run.
"""

import math
from functools import lru_cache

import numpy as np


def log_normal_cdf(z: float) -> float:
    """Return the logarithm of the standard normal distribution function at `z`.

    It stays accurate in the lower tail, where the function itself underflows.
    """
    if z > -30:  # erfc underflows near -38
        return math.log(math.erfc(-z / math.sqrt(2)) / 2)
    w = 1 / (z * z)  # Mills's ratio: Abramowitz and Stegun (1964), 26.2.12
    series = 1 - w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w)))
    return -z * z / 2 + math.log(series / (-z * math.sqrt(2 * math.pi)))


@lru_cache(maxsize=256)
def student_t(confidence: float, df: int) -> float:
    """Return the t with P(|T| <= t) = `confidence`, for Student's T with `df` degrees of freedom.

    With t = sqrt(df) tan(angle), that chance is a finite series in the angle's cosine: Abramowitz
    and Stegun (1964), "Handbook of Mathematical Functions", 26.7.3 and 26.7.4. It is concave in the
    angle, with derivative `slope` cos^(df - 1), so Newton's method climbs to the root from 0.
    """
    parity = df % 2
    k = np.arange(1, df // 2)
    coefficients = np.cumprod(np.append(1.0, (2 * k - 1 + parity) / (2 * k + parity)))[: df // 2]
    powers = 2 * np.arange(df // 2) + parity
    slope = 2 * math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2)) / math.sqrt(math.pi)
    angle = 0.0
    for _ in range(100):
        log_cosine = -math.log1p(math.tan(angle) ** 2) / 2  # accurate at small angles
        series = math.sin(angle) * float((coefficients * np.exp(powers * log_cosine)).sum())
        chance = 2 / math.pi * (angle + series) if parity == 1 else series
        step = (confidence - chance) / (slope * math.exp((df - 1) * log_cosine))
        angle += step
        if step <= 1e-14 * angle:
            break
    return math.sqrt(df) * math.tan(angle)
