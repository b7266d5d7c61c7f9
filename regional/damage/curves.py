"""Lognormal fragility curves as arrays, and the probabilities that they give at exact motions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fragility_db.tables.table import FragilityTable
from inventory.classes import BuildingClass
from reelfoot_core.arrays import Floats, Integers, Mask
from reelfoot_core.compiled import kernel
from reelfoot_core.measures import LIMIT_STATES, SOILS

STATE_COUNT = len(LIMIT_STATES)

#: Curves of unequal beta always cross somewhere; a smaller effect than this is repaired without a note.
NOTED_CROSSING = 1e-4
# Stands for the logarithm of no motion, so that a weight of zero still cancels it.
_LN_STILLNESS = -1e4
# The normal distribution is tabulated out to this many standard deviations, at this many points in each.
_Z_END, _POINTS_A_UNIT = 8, 256
_LEAST_TAIL = 1e-30


def table_rows(table: FragilityTable, classes: Sequence[BuildingClass]) -> Integers:
    """The table's row for each `Exposure.curve`; -1 where it has none."""
    by_soil = [table.rows_on(soil) for soil in SOILS]
    return np.array([rows.get(building_class, -1) for rows in by_soil for building_class in classes])


def on_curves(of_rows: Floats, rows: Integers) -> Floats:
    """A table's values for each `Exposure.curve`; NaN where it has no row."""
    return np.concatenate([of_rows, np.full((1, *of_rows.shape[1:]), np.nan)])[rows]


def without_scatter(beta: Floats, held: Floats, least_beta: Floats | float) -> Floats:
    """Rows by states: the betas less the scatter of ground motion that each row holds, down to a floor."""
    least = np.minimum(beta, np.reshape(least_beta, (-1, 1)))
    return np.sqrt(np.maximum(beta**2 - held[:, None] ** 2, least**2))


class Curves(NamedTuple):
    """One row for each `Exposure.curve`; one column for each limit state of each component in turn.

    A column's demand is a weighted sum of the logarithms of the row's few `inputs`, which are positions
    among the model's demands. `weights` is rows by columns by inputs.

    `beta` is the table's own, for a median motion whose sigma is not known. `beta_given_shaking` is
    without any scatter of ground motion, so that a map's sigma can be added without counting it twice.
    """

    inputs: Integers
    weights: Floats
    ln_median: Floats
    beta: Floats
    beta_given_shaking: Floats

    @property
    def never_cross(self) -> Mask:
        """The rows whose curves are parallel."""
        same_weights = (self.weights == self.weights[:, :1]).all(axis=(1, 2))
        return np.asarray(same_weights & (np.ptp(self.beta_given_shaking, axis=1) < 1e-12))


def ln_of(motion: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(motion), _LN_STILLNESS)


def _cubics_of_normal() -> Floats:
    """Intervals by coefficients: the cubics that match Phi and its slope at both ends of each."""
    z = np.linspace(-_Z_END, _Z_END, 2 * _Z_END * _POINTS_A_UNIT + 1)
    value = np.array([0.5 * math.erfc(-each / math.sqrt(2)) for each in z.tolist()])
    slope = np.exp(-(z**2) / 2) / (math.sqrt(2 * math.pi) * _POINTS_A_UNIT)
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


_CUBICS = _cubics_of_normal()


@kernel(inline="always")
def phi(z: float) -> float:
    """Within 1e-12 of the normal distribution function, at a quarter of the cost of erfc."""
    place = (z + _Z_END) * _POINTS_A_UNIT
    if not 0 <= place < len(_CUBICS):
        return 0.5 * math.erfc(-z / math.sqrt(2))
    interval = np.uint32(place)
    cubic, t = _CUBICS[interval], place - interval
    return cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]))


@kernel()
def probit(probability: float) -> float:
    """The inverse of `phi`: Abramowitz and Stegun (1964), 26.2.23, and then a step of Halley's method."""
    tail = max(min(probability, 1 - probability), _LEAST_TAIL)
    t = math.sqrt(-2 * math.log(tail))
    z = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    excess = (phi(z) - tail) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    z -= excess / (1 + z * excess / 2)
    return z if probability < 0.5 else -z


@kernel()
def normal_cdf(z: Floats) -> Floats:
    probability = np.empty(len(z))
    for index in range(len(z)):
        probability[index] = phi(z[index])
    return probability


@kernel()
def reaching_states(
    curves: Curves, curve: Integers, place: Integers, ln_demand: Floats, sigma_ln: Floats, ruins_all: bool
) -> tuple[Floats, Mask]:
    """Columns by members: the probability of reaching each state. Also, where curves had crossed.

    `ln_demand` and `sigma_ln` are demands by places. A sigma widens the beta, which is the exact mean over
    the shaking only for curves that `never_cross`.
    """
    inputs, weights, ln_median, beta, beta_given_shaking = curves
    reaching = np.empty((ln_median.shape[1], len(curve)))
    crossed = np.zeros(len(curve), np.bool_)
    for member in range(len(curve)):
        row, at = curve[member], place[member]
        ceiling = floor = 0.0
        for column in range(len(reaching)):
            margin, sigma = -ln_median[row, column], 0.0
            for each in range(inputs.shape[1]):
                margin += weights[row, column, each] * ln_demand[inputs[row, each], at]
                sigma += weights[row, column, each] * sigma_ln[inputs[row, each], at]
            given = beta_given_shaking[row, column]
            probability = phi(
                margin / (beta[row, column] if math.isnan(sigma) else math.sqrt(given**2 + sigma**2))
            )
            # A state cannot be likelier to be reached than the one before it.
            if column % STATE_COUNT and probability > ceiling:
                crossed[member] |= probability > ceiling + NOTED_CROSSING
                probability = ceiling
            ceiling = probability
            reaching[column, member] = floor if floor > probability else probability
            if ruins_all and column == STATE_COUNT - 1:
                floor = probability
    return reaching, crossed


@kernel()
def whole_betas(curves: Curves, curve: Integers, place: Integers, sigma_ln: Floats) -> Floats:
    """Columns by members: the dispersion with which `reaching_states` reads each curve."""
    inputs, weights, _, beta, beta_given_shaking = curves
    betas = np.empty((beta.shape[1], len(curve)))
    for member in range(len(curve)):
        row = curve[member]
        for column in range(len(betas)):
            sigma = 0.0
            for each in range(inputs.shape[1]):
                sigma += weights[row, column, each] * sigma_ln[inputs[row, each], place[member]]
            widened = math.sqrt(beta_given_shaking[row, column] ** 2 + sigma**2)
            betas[column, member] = beta[row, column] if math.isnan(sigma) else widened
    return betas


def in_state(reaching: Floats) -> Floats:
    """From reaching each limit state to ending in it. Holds for probabilities and for annual rates."""
    ending = np.empty_like(reaching)
    np.subtract(reaching[:-1], reaching[1:], out=ending[:-1])
    ending[-1] = reaching[-1]
    return ending
