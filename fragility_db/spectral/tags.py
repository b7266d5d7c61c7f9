"""Where a class's yellow and red tags begin, by Steps 3 to 5 of Bazzurro, Cornell, Menun and Motahari (2004).

Its damage states are HAZUS's, and complete damage stands for the guidelines' incipient collapse.
"""

import numpy as np

from fragility_db.building.tagging import CapacityLoss, TaggingSettings, TagLimits
from fragility_db.capacity.components import THRESHOLD_BETA
from fragility_db.spectral.analysis import Analyses, passing
from fragility_db.tables.spectral import TAG_PLACES
from reelfoot_core.arrays import Floats
from reelfoot_core.measures import LIMIT_STATES

# The peaks that tell of a state's offset lie within about this of it, in ln Sd.
_NEAR_STATE = 0.25


def tag_columns(analyses: Analyses, limits_in: Floats) -> dict[str, float]:
    """The loss of capacity at each damage state, the Sd at which each tag begins, and its place."""
    ln_limit_scale = [_ln_median_scale(analyses, limit_in) for limit_in in limits_in]
    # The calibrated static approach: an offset uses up that much of the displacement to collapse.
    ln_left = [
        _ln_median_scale(analyses, limits_in[-1] - _offset_in(analyses, limit_in)) - ln_limit_scale[-1]
        for limit_in in limits_in[:-1]
    ]
    left = np.append(np.minimum.accumulate(np.exp(ln_left)), 0)
    limits, loss = TagLimits.of(TaggingSettings(), 1.0, None), CapacityLoss(limits_in, left)
    columns = {
        f"capacity_loss_{state}": 1 - each for state, each in zip(LIMIT_STATES[:-1], left, strict=False)
    }
    for (tag, column), limit in zip(TAG_PLACES.items(), (limits.yellow_g, limits.red_g), strict=True):
        sd_in = columns[f"{tag}_sd_in"] = loss.sd_in_at(limit)
        places = 1.0 + np.arange(len(LIMIT_STATES))
        columns[column] = np.interp(_ln_median_scale(analyses, sd_in), ln_limit_scale, places)
    return {name: round(float(value), 4) for name, value in columns.items()}


def _offset_in(analyses: Analyses, peak_in: float) -> float:
    """The expected residual displacement of the buildings that stand after such a peak."""
    stands = np.isfinite(analyses.sd_in)
    sd_in, residual_in = analyses.sd_in[stands], np.abs(analyses.residual_sd_in[stands])
    nearness = -0.5 * (np.log(sd_in / peak_in) / _NEAR_STATE) ** 2
    return peak_in * float(np.average(residual_in / sd_in, weights=np.exp(nearness - nearness.max())))


def _ln_median_scale(analyses: Analyses, threshold_in: float) -> float:
    """Less a constant: the ln scales are even, so it is the length of their range that falls short."""
    falls_short = 1 - passing(analyses.sd_in, threshold_in, THRESHOLD_BETA["structural"])
    return float(np.mean(falls_short * analyses.ln_ranges))
