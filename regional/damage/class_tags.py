"""The tags of any class, read between its structure's curves at the places that its table gives."""

import numpy as np

from reelfoot_core.arrays import Floats, Integers
from reelfoot_core.compiled import kernel
from regional.damage.curves import STATE_COUNT, phi, probit

TAG_COUNTS = ("n_green", "n_yellow", "n_red")


@kernel()
def tag_chances(reaching: Floats, curve: Integers, places: Floats) -> Floats:
    """Green, yellow and red, by members. `places` is curves by the yellow and the red tag.

    Between two lognormal curves of one beta this is exact, under any scatter of shaking.
    """
    chances = np.empty((len(TAG_COUNTS), len(curve)))
    for member in range(len(curve)):
        lighter, between, z_lighter, z_heavier = 1.0, -1, 0.0, 0.0
        for tag in range(places.shape[1]):
            place = places[curve[member], tag] - 1
            state = min(int(place), STATE_COUNT - 2)
            if state != between:
                between, z_lighter = state, probit(reaching[state, member])
                z_heavier = probit(reaching[state + 1, member])
            tagged = phi(z_lighter + (place - state) * (z_heavier - z_lighter))
            tagged = min(max(tagged, reaching[state + 1, member]), reaching[state, member], lighter)
            chances[tag, member], lighter = lighter - tagged, tagged
        chances[-1, member] = lighter
    return chances
