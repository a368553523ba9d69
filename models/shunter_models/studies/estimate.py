"""A mean over random runs, with its interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

# Student's t at 97.5%, from one degree of freedom up.
_T = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262)


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean, and its 95% confidence interval if there are two seeds or more."""

    mean: float
    low: float | None
    high: float | None


def estimate(values: Sequence[float]) -> Estimate:
    mean, freedom = fmean(values), len(values) - 1
    if not freedom:
        return Estimate(mean, None, None)
    t = _T[freedom - 1] if freedom <= len(_T) else 1.96 + 2.373 / freedom + 3.08 / freedom**2
    half = t * stdev(values) / math.sqrt(len(values))
    return Estimate(mean, mean - half, mean + half)
