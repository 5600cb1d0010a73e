"""95% Student-t intervals of a mean, over episodes and, where there are several, training seeds."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from mec_gym.core.types import Floats

LEVEL = 0.95


def interval(scores: Floats) -> list[float] | None:
    """For one score per episode, or a table with a row for each training seed. None for a single score.

    An episode whose score is NaN has none, and is left out, here and below.

    Seeds and episodes are crossed, so the variance of the mean is that of the seeds' means plus that of the
    episodes' means; the degrees of freedom are Welch and Satterthwaite's. This counts the interaction
    twice, and so errs on the wide side.
    """
    table = np.atleast_2d(scores)
    table = table[:, ~np.isnan(table).any(axis=0)]
    margins = [means for means in (table.mean(axis=1), table.mean(axis=0)) if len(means) > 1]
    if not margins:
        return None
    variances = np.array([means.var(ddof=1) / len(means) for means in margins])
    mean = float(table.mean())
    variance = variances.sum()
    if variance == 0:
        return [mean, mean]
    freedom = 1 / sum((v / variance) ** 2 / (len(m) - 1) for v, m in zip(variances, margins, strict=True))
    half = float(stdtrit(freedom, (1 + LEVEL) / 2) * np.sqrt(variance))
    return [mean - half, mean + half]


def estimate(scores: Floats) -> dict[str, Any]:
    """`mean` and `ci`."""
    return {"mean": float(np.nanmean(scores)), "ci": interval(scores)}


def paired(scores: Floats, reference: Floats) -> dict[str, Any]:
    """The difference from `reference` on the same episodes, also as a share of the reference's mean.

    The share's interval is the delta method's for a ratio of means, as both means vary with the episodes.
    """
    result = estimate(scores - reference)
    unscored = np.isnan(np.atleast_2d(scores)[0])
    level = float(np.nanmean(np.where(unscored, np.nan, reference)))
    if not level:
        return {**result, "relative": None, "relative_ci": None}
    share = result["mean"] / abs(level)
    residuals = (scores - reference - result["mean"] * reference / level) / abs(level)
    return {**result, "relative": share, "relative_ci": interval(share + residuals)}


def widening(intervals: int, episodes: int) -> float:
    """The factor on each of several 95% intervals that makes them hold all at once."""
    freedom = max(episodes - 1, 1)
    return float(stdtrit(freedom, 1 - (1 - LEVEL) / (2 * intervals)) / stdtrit(freedom, (1 + LEVEL) / 2))


def episodes_needed(values: Floats) -> int:
    """How many of these a t interval needs to keep its level: 25 times their squared skewness (Cochran)."""
    deviations = values[~np.isnan(values)] - np.nanmean(values)
    variance = np.mean(deviations**2)
    return 0 if variance == 0 else int(25 * np.mean(deviations**3) ** 2 / variance**3)


def listed(values: Floats) -> list[float | None]:
    """As JSON types, with None for NaN."""
    return [None if np.isnan(value) else value for value in values.tolist()]
