"""Which hinges turn, and how fast, as a structure is driven on from an event.

This is a linear complementarity problem: each plane that is met either flows and stays met, or does not
flow and is left. It is solved by Dantzig's pivoting. A plane that would be crossed is made to flow until it
no longer is, and any flow that falls to zero on the way stops: that hinge unloads. The flowing set is
kept stable, so a joint never spins freely, and of two softening stories only one goes on.
"""

import numpy as np

from reelfoot_core.arrays import Floats, Mask
from reelfoot_core.errors import ComputationError

# A plane's own stiffness is 1 while the joints are held. Below this it is rounding.
_NO_STIFFNESS = 1e-11
_NO_CHANGE = 1e-10
_MOST_PIVOTS_PER_PLANE = 50


class UnstableFlowError(Exception):
    """The planes can flow in the proportions `mechanism` without being driven."""

    def __init__(self, mechanism: Floats) -> None:
        self.mechanism = mechanism


def plastic_flow(stiffness: Floats, elastic: Floats, guess: Mask, tolerance: float) -> Floats:
    """The flows x >= 0 for which the slacks' rates, elastic + stiffness @ x, are >= 0, and 0 where x > 0.

    `guess` is a stable set to start from. Ties go to the plane that comes first.
    """
    flows, flowing = _feasible_start(stiffness, elastic, guess)
    for _ in range(_MOST_PIVOTS_PER_PLANE * (len(elastic) + 1)):
        crossed = ~flowing & (elastic + stiffness @ flows < -tolerance)
        if not crossed.any():
            return flows
        _let_flow(int(crossed.argmax()), stiffness, elastic, flows, flowing)
    raise ComputationError("The pushover found no consistent set of turning hinges.")


def _feasible_start(stiffness: Floats, elastic: Floats, guess: Mask) -> tuple[Floats, Mask]:
    flowing = guess.copy()
    while True:
        flows = np.zeros(len(elastic))
        flows[flowing] = np.linalg.solve(stiffness[flowing][:, flowing], -elastic[flowing])
        if (flows >= 0).all():
            return flows, flowing
        flowing &= flows > 0


def _let_flow(plane: int, stiffness: Floats, elastic: Floats, flows: Floats, flowing: Mask) -> None:
    """Raise the flow of one plane until it is no longer crossed. Changes `flows` and `flowing`."""
    while True:
        change = np.zeros(len(flows))
        change[plane] = 1.0
        change[flowing] = np.linalg.solve(stiffness[flowing][:, flowing], -stiffness[flowing, plane])
        resistance, shortfall = stiffness[plane] @ change, -(elastic[plane] + stiffness[plane] @ flows)
        enough = shortfall / resistance if resistance > _NO_STIFFNESS else np.inf
        falling = np.flatnonzero(change < -_NO_CHANGE * np.abs(change).max())
        room = flows[falling] / -change[falling]
        step = min(enough, room.min(initial=np.inf))
        if step == np.inf:
            raise UnstableFlowError(change)
        np.maximum(flows + step * change, 0, out=flows)
        if step == enough:
            flowing[plane] = True
            return
        stopped = falling[room.argmin()]
        flows[stopped], flowing[stopped] = 0.0, False
