"""The capacity curve that the earlier earthquakes of a sequence leave."""

from collections.abc import Sequence

import numpy as np

from fragility_db.capacity.diagram import CapacityDiagram


def weakened(intact: CapacityDiagram, peaks_sd_in: Sequence[float]) -> CapacityDiagram | None:
    """Straight from the origin to the farthest point yet reached, then along the rest of the curve.

    It is the second model that Blejwas and Bresler (1979) ask for where stiffness degrades; they give no
    rule for it. None once the curve is used up, or a peak is unknown.
    """
    peak_in = float(np.max([0.0, *peaks_sd_in]))
    if peak_in <= intact.yield_sd_in:
        return intact
    if not peak_in < intact.last_sd_in:
        return None
    sd_in = np.append(peak_in, intact.sd_in[intact.sd_in > peak_in])
    return CapacityDiagram.from_points(sd_in, intact.sa_g_at(sd_in), has_plateau=intact.has_plateau)
