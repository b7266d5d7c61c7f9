"""The damage function at 32 motions at a time: in single precision, and from tables for each class.

A sigma, sampled fields and event sets need it at hundreds of motions for each building. The tests hold it
to the exact function of `regional.damage.model`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from reelfoot_core.arrays import Floats, Integers
from reelfoot_core.compiled import kernel

Singles = NDArray[np.float32]

#: Motions that are worked on together.
LANES = 32
MOST_INPUTS = 4
#: The logarithms of the motions, in g, at which responses and ground failure are tabulated.
LN_LEVELS = np.arange(-9 * 256, 4 * 256 + 1) / 256
_FIRST_LEVEL, _LEVELS_A_UNIT, _LAST_PLACE = (
    np.float32(-9),
    np.float32(256),
    np.float32(len(LN_LEVELS) - 1.001),
)

_STATES, _MOST_COLUMNS = 4, 12
# The rows of a block. With constant offsets the compiler sees that none overlap, and runs lanes as vectors.
_INPUT, _PGA, _LIQUEFIES, _EXTENSIVE, _COMPLETE, _CEILING, _FLOOR, _REACHED = (
    LANES * row for row in (0, *range(MOST_INPUTS, MOST_INPUTS + 7))
)
_BLOCK = _REACHED + _MOST_COLUMNS * LANES

# The residuals of the trapezoidal rule. They reach further up, where rare damage comes from.
_LOWEST_RESIDUAL, _RESIDUAL_STEP = -4.3, 0.32
# A probability that rises by more than this from one residual to the next needs more of them.
_STEEPEST_RISE = 0.28
# Kinks need more too: those of a performance point, and the sharper ones of ground failure.
_PASSES, _FINEST = (1, 2, 4, 12), 3
# A performance point leaps where the spectrum's plateau passes the building's strength: this far in ln Sd.
_LEAP, _NO_SD = 0.35, np.float32(1e4)

_Z_END = 7.0


def _root_of_tail(z: Floats) -> Floats:
    return np.array([(0.5 * math.erfc(each / math.sqrt(2))) ** (-1 / 16) for each in z])


# The form of Abramowitz and Stegun (1964), 26.2.19, fitted so that the far tail too is within 0.003%.
_TAIL = tuple(
    Chebyshev.interpolate(_root_of_tail, 8, (0, _Z_END)).convert(kind=Polynomial).coef.astype(np.float32)
)
_SOFTPLUS = np.log1p(np.exp(_FIRST_LEVEL - LN_LEVELS)).astype(np.float32)


class Tables(NamedTuple):
    """A damage model as the kernels take it. The first three have a row for each `Exposure.curve`.

    `lines` gives each column's standard normal variate: a factor for each input, then a constant.
    `responses`, of the capacity spectrum method, is classes by Sa(0.3 s) and Sa(1.0 s) by `LN_LEVELS` by
    ln Sd and ln of the floors' share of Sa. `failures` is kinds of ground by `LN_LEVELS` of PGA by the chance
    that it liquefies, then of extensive and of complete damage on shallow and on deep foundations.
    Where a model has no such part, the array is empty.
    """

    inputs: Integers
    lines: Singles
    ruins_all: bool
    responses: Singles
    ln_ground_share: Singles
    failures: Singles
    deep_share: Singles
    pga: int


@kernel(inline="always")
def _place(ln_motion: np.float32) -> tuple[np.uint32, np.float32]:
    place = min(max((ln_motion - _FIRST_LEVEL) * _LEVELS_A_UNIT, np.float32(0)), _LAST_PLACE)
    return np.uint32(place), place - np.float32(np.uint32(place))


@kernel(fastmath=True)
def _respond(block: Singles, responses: Singles, of_class: int, ln_ground_share: np.float32) -> None:
    """From Sa(0.3 s), Sa(1.0 s) and PGA to the displacement and the acceleration that damage the building."""
    for lane in range(LANES):
        ln_sd = ln_sa = np.float32(1e4)
        for branch in range(2):
            at, on = _place(block[_INPUT + branch * LANES + lane])
            above = at + np.uint32(1)
            sd, sa = responses[of_class, branch, at, 0], responses[of_class, branch, at, 1]
            ln_sd = min(ln_sd, sd + on * (responses[of_class, branch, above, 0] - sd))
            ln_sa = min(ln_sa, sa + on * (responses[of_class, branch, above, 1] - sa))
        block[_INPUT + lane], block[_INPUT + LANES + lane] = ln_sd, ln_sa
    if ln_ground_share > _FIRST_LEVEL:
        for lane in range(LANES):
            floors, ground = block[_INPUT + LANES + lane], ln_ground_share + block[_INPUT + 2 * LANES + lane]
            at, on = _place(abs(floors - ground) + _FIRST_LEVEL)
            more = _SOFTPLUS[at] + on * (_SOFTPLUS[at + np.uint32(1)] - _SOFTPLUS[at])
            block[_INPUT + LANES + lane] = max(floors, ground) + more


@kernel(fastmath=True)
def _fail(block: Singles, failures: Singles, ground: Floats, row: int, deep_share: np.float32) -> None:
    for lane in range(3 * LANES):
        block[_LIQUEFIES + lane] = 0
    for kind in range(len(failures)):
        share = np.float32(ground[row, kind])
        for lane in range(LANES if share > 0 else 0):
            at, on = _place(block[_PGA + lane])
            for value in range(failures.shape[2]):
                below = failures[kind, at, value]
                found = share * (below + on * (failures[kind, at + np.uint32(1), value] - below))
                if value < 3:
                    block[_LIQUEFIES + value * LANES + lane] += found * (1 - deep_share if value else 1)
                else:
                    block[_LIQUEFIES + (value - 2) * LANES + lane] += found * deep_share


# With all of fastmath, a division becomes a slower estimate and its correction.
@kernel(fastmath={"contract", "nnan", "nsz"})
def _reach(block: Singles, lines: Singles, curve: int, ruins_all: bool) -> None:
    """In three short steps, of which the processor overlaps more lanes than of one long one."""
    zero, one, columns = np.float32(0), np.float32(1), min(lines.shape[1], _MOST_COLUMNS)
    for column in range(columns):
        a, b, c, d = (
            lines[curve, column, 0],
            lines[curve, column, 1],
            lines[curve, column, 2],
            lines[curve, column, 3],
        )
        constant = lines[curve, column, MOST_INPUTS]
        for lane in range(LANES):
            z = constant + a * block[lane] + b * block[LANES + lane]
            z += c * block[2 * LANES + lane] + d * block[3 * LANES + lane]
            block[_REACHED + column * LANES + lane] = z

    for value in range(columns * LANES):
        z = block[_REACHED + value]
        size, root = min(abs(z), np.float32(_Z_END)), _TAIL[8]
        for power in range(7, -1, -1):
            root = root * size + _TAIL[power]
        for _ in range(4):
            root *= root
        tail = one / root if size < np.float32(_Z_END) else zero
        block[_REACHED + value] = tail if z < 0 else one - tail

    for lane in range(LANES):
        block[_FLOOR + lane] = zero
    for column in range(columns):
        state = column % _STATES
        afresh = one if state == 0 else zero
        ruins = one if ruins_all and column == _STATES - 1 else zero
        is_complete = one if state == _STATES - 1 else zero
        for lane in range(LANES):
            shaken = min(block[_REACHED + column * LANES + lane], block[_CEILING + lane] + afresh)
            block[_CEILING + lane] = shaken
            block[_FLOOR + lane] += ruins * shaken
            shaken = max(shaken, block[_FLOOR + lane])
            failing = block[_EXTENSIVE + lane] + is_complete * (
                block[_COMPLETE + lane] - block[_EXTENSIVE + lane]
            )
            block[_REACHED + column * LANES + lane] = shaken + (one - shaken) * failing


@kernel(fastmath=True)
def _gather(block: Singles, columns: int, weight: Floats, sums: Floats) -> np.float32:
    """Add the weighted probabilities, and then that of liquefaction. Counts the steep rises."""
    steep = np.float32(0)
    for column in range(columns + 1):
        first, total = np.uint32(_REACHED + column * LANES if column < columns else _LIQUEFIES), 0.0
        for lane in range(LANES):
            total += weight[lane] * block[first + lane]
        sums[column] += total
    # From one column's last lane to the next column's first is a fall, and so does no harm.
    for lane in range(_STATES * LANES):
        steep += np.float32(block[_REACHED + 1 + lane] - block[_REACHED + lane] > np.float32(_STEEPEST_RISE))
    return steep


def _rules() -> Floats:
    """Residuals and weights, by passes, by lanes: each of `_PASSES` in turn, and then the patches.

    Patch `i` corrects the rule of two passes round its step `i`: three steps, each cut in nine.
    """
    rules = []
    for passes in _PASSES:
        residual = _LOWEST_RESIDUAL + _RESIDUAL_STEP / passes * np.arange(passes * LANES).reshape(passes, -1)
        density = np.exp(-(residual**2) / 2)
        rules.append([residual, density / density.sum()])
    step, lane = _RESIDUAL_STEP / 2, np.arange(LANES)
    residual = _LOWEST_RESIDUAL + step * (np.arange(2 * LANES)[:, None] - 2 + (lane - 1) / 9)
    span = ((lane > 0) & (lane < 29)) / (1 + (lane % 27 == 1))
    # The fine rule less the coarse, and Euler and Maclaurin's slopes where the two meet.
    factors = span * (1 / 9 - (lane % 9 == 1))
    factors[[0, 2, 27, 29]] += np.array([1, -1, -1, 1]) * 9 / 24 * (1 - 1 / 9**2)
    weights = factors * step * np.exp(-(residual**2) / 2) / math.sqrt(2 * math.pi)
    weights[:, LANES // 2] -= weights.sum(axis=1)
    rules.append([residual, weights])
    return np.concatenate(rules, axis=1)


_RULES, _FIRST_PASS = _rules(), np.cumsum([0, *_PASSES])


@kernel(inline="always")
def _greatest_leap(block: Singles, ln_sd_before: np.float32) -> tuple[np.float32, int]:
    """The greatest rise of ln Sd short of certain ruin, and the lane at which it ends."""
    leap, where = block[0] - ln_sd_before, 0
    for lane in range(1, LANES):
        rise = block[lane] - block[lane - 1]
        if rise > leap and block[_REACHED + (_STATES - 1) * LANES + lane - 1] < 0.99:
            leap, where = rise, lane
    return leap, where


@kernel(inline="always")
def _next_pass(rule: int, fineness: int, steep: np.float32, patch: int, sums: Floats) -> tuple[int, int]:
    """After a rule's last pass comes its patch, or a fresh start by the finest rule, or the end: -1."""
    if rule < _FIRST_PASS[fineness + 1]:
        return rule, fineness
    # A patch mends one steep rise in each state.
    if fineness < _FINEST and steep > (patch > 0) * _STATES:
        sums[:] = 0
        return _FIRST_PASS[_FINEST], _FINEST
    return patch if patch and fineness == 1 else -1, _FINEST


@kernel()
def fold(
    tables: Tables,
    members: Integers,
    curve: Integers,
    row_of: Integers,
    ln_median: Floats,
    sigma_ln: Floats,
    ground: Floats,
    reaching: Floats,
    p_liquefaction: Floats,
) -> None:
    """For these members, write the means over lognormal shaking, with one residual for all measures."""
    inputs, lines, ruins_all, responses, ln_ground_share, failures, deep_share, pga = tables
    block, sums = np.zeros(_BLOCK, np.float32), np.empty(len(reaching) + 1)
    weight = np.empty(LANES)
    for member in members:
        of, row = curve[member], row_of[member]
        of_class, is_soft = of % len(deep_share), False
        for kind in range(len(failures)):
            is_soft |= ground[row, kind] > 0
        fineness = (_FINEST if len(responses) else 2) if is_soft else 1 if len(responses) else 0
        rule, steep, leap, patch, ln_sd = _FIRST_PASS[fineness], np.float32(0), np.float32(_LEAP), 0, _NO_SD
        sums[:] = 0
        while rule >= 0:
            for each in range(inputs.shape[1] + is_soft):
                measure, start = (inputs[of, each], each * LANES) if each < inputs.shape[1] else (pga, _PGA)
                middle, sigma = np.float32(ln_median[measure, row]), np.float32(sigma_ln[measure, row])
                for lane in range(LANES):
                    block[np.uint32(start) + lane] = middle + sigma * np.float32(_RULES[0, rule, lane])
                    weight[lane] = _RULES[1, rule, lane]
            if len(responses):
                _respond(block, responses, of_class, ln_ground_share[of_class])
            if len(failures):
                _fail(block, failures, ground, row, deep_share[of_class])
            _reach(block, lines, of, ruins_all)
            steep += _gather(block, len(reaching), weight, sums)
            if fineness == 1:
                size, lane = _greatest_leap(block, ln_sd)
                if size > leap:
                    leap, patch = size, _FIRST_PASS[-1] + (rule - _FIRST_PASS[1]) * LANES + lane
                ln_sd = block[LANES - 1]
            rule, fineness = _next_pass(rule + 1, fineness, steep, patch, sums)
        for column in range(len(reaching)):
            # Rounding must not put a state above the one before it.
            most = reaching[column - 1, member] if column % _STATES else 1.0
            reaching[column, member] = min(max(sums[column], 0.0), most)
        if is_soft:
            p_liquefaction[row] = sums[-1]


@kernel()
def in_fields(
    tables: Tables,
    curve: Integers,
    row_of: Integers,
    spot_of: Integers,
    starts: Integers,
    weight: Floats,
    ln_motion: Singles,
    ground: Floats,
) -> Singles:
    """Cases by columns by lanes: the mean over the weighted points of each case's spot.

    `ln_motion` is points by the model's measures by lanes, and spot `s` has the points from `starts[s]`.
    """
    inputs, lines, ruins_all, responses, ln_ground_share, failures, deep_share, pga = tables
    block, size = np.zeros(_BLOCK, np.float32), lines.shape[1] * LANES
    reaching = np.zeros((len(curve), size), np.float32)
    for case in range(len(curve)):
        of, of_class = curve[case], curve[case] % len(deep_share)
        for point in range(starts[spot_of[case]], starts[spot_of[case] + 1]):
            for each in range(inputs.shape[1] + (len(failures) > 0)):
                measure, start = (inputs[of, each], each * LANES) if each < inputs.shape[1] else (pga, _PGA)
                for lane in range(LANES):
                    block[np.uint32(start) + lane] = ln_motion[point, measure, lane]
            if len(responses):
                _respond(block, responses, of_class, ln_ground_share[of_class])
            if len(failures):
                _fail(block, failures, ground, row_of[case], deep_share[of_class])
            _reach(block, lines, of, ruins_all)
            share = np.float32(weight[point])
            for value in range(size):
                reaching[case, value] += share * block[_REACHED + value]
    return reaching.reshape(len(curve), lines.shape[1], LANES)
