"""Every consequence of a partition in many fields of shaking, summed by tract."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from reelfoot_core.arrays import Floats, Integers, Mask
from reelfoot_core.compiled import kernel
from reelfoot_core.measures import LIMIT_STATES
from reelfoot_core.polygons import spread
from regional.assessment import EventAssessment
from regional.consequences.model import LOSS, Consequences
from regional.consequences.rates import LOSS_OF, Term
from regional.damage.batches import LANES, Singles, in_fields
from regional.damage.carried import Carrying
from regional.damage.model import DamageModel
from regional.exposure.shares import Exposure

_STATE_COUNT = len(LIMIT_STATES)
# Their probabilities in one batch of fields stay in the processor's cache.
_CASES_AT_ONCE = 512


def summed_columns(consequences: Consequences) -> tuple[str, ...]:
    """The result columns that add up over buildings and depend on the shaking."""
    whole = [LOSS] if len(consequences.loss_terms) == len(LOSS_OF) else []
    of_terms = dict.fromkeys(term.column for term in consequences.terms if term.amount)
    return (*whole, *of_terms, *(f"n_{state}" for state in LIMIT_STATES))


@dataclass(frozen=True)
class Spots:
    """Spot `s` has the weighted points from `starts[s]`. The rows of one spot shake alike, on like ground."""

    of_rows: Integers
    starts: Integers
    weight: Floats


class _Stakes(NamedTuple):
    """What damage costs each member. The members are in the order of their cases."""

    case: Integers
    #: Positions in `FieldSums.tracts`.
    tract: Integers
    row: Integers
    share: Floats
    #: Members by kinds of key: the row in `rates`.
    keys: Integers
    #: Rows by terms.
    amounts: Floats
    #: Keys by terms by states: what reaching each state adds.
    rates: Singles | Floats
    #: Terms by their position among the columns, their component's first curve, and their kind of key.
    targets: Integers


@dataclass(frozen=True)
class FieldSums:
    """Made once for a partition, and then given one batch of `LANES` fields after another.

    A case is a class at a spot. Each member's part is rounded to a small power of two, so the sums are
    exact, and do not depend on the order of rows or on the partitions.
    """

    assessment: EventAssessment
    spots: Spots
    columns: tuple[str, ...]
    #: The tracts that hold any row, in order.
    tracts: Integers
    #: Curve, row and spot, by cases.
    cases: Integers
    ground: Floats
    stakes: _Stakes
    #: By terms: whether it is counted at each earthquake of a sequence.
    recurs: Mask
    #: `tracts` by `columns`: whether any member has a value.
    is_known: np.ndarray
    #: By columns: a number that rounds a part when it is added and taken away again.
    rounders: Floats

    @classmethod
    def of(
        cls,
        assessment: EventAssessment,
        exposure: Exposure,
        spots: Spots,
        columns: Sequence[str] | None = None,
    ) -> Self:
        """`columns` are some of `summed_columns`; by default all."""
        columns = tuple(columns or summed_columns(assessment.consequences))
        row, curve_count = exposure.members.building, len(assessment.damage.curves.inputs)
        _, example, case = np.unique(
            spots.of_rows[row] * curve_count + exposure.curve, return_index=True, return_inverse=True
        )
        order = np.argsort(case, kind="stable")
        tracts, tract = np.unique(exposure.table["tract"].to_numpy(), return_inverse=True)

        terms = _terms(assessment.consequences, len(exposure.mixes.classes), columns)
        key_of = assessment.consequences.keys(exposure)
        key_counts = {term.key: len(term.rates) for _, term in terms}
        rates = np.zeros((max(key_counts.values()), len(terms), _STATE_COUNT), np.float32)
        amounts, lacks = np.empty((len(terms), len(exposure))), np.zeros((len(columns), len(exposure)), bool)
        for number, (column, term) in enumerate(terms):
            rates[: len(term.rates), number] = np.diff(np.nan_to_num(term.rates), prepend=0)
            amount = exposure.table[term.amount].to_numpy()
            amounts[number] = np.nan_to_num(amount) if term.is_optional else amount
            # As in a row's own results, one member or term that is not known leaves the whole row out.
            lacks[column] |= np.isnan(amounts[number])
            lacks[column] |= exposure.rows_with(np.isnan(term.rates).any(axis=1).take(key_of[term.key]))
        first_curve, kinds = assessment.damage.first_columns, list(key_counts)
        targets = np.array([(at, first_curve[term.component], kinds.index(term.key)) for at, term in terms])
        amounts[lacks[targets[:, 0]]] = 0
        stakes = _Stakes(
            case[order],
            tract[row[order]],
            row[order].astype(np.int64),
            exposure.members.share[order],
            np.column_stack([key_of[kind][order] % count for kind, count in key_counts.items()]),
            amounts.T.copy(),
            rates,
            targets,
        )
        return cls(
            assessment,
            spots,
            columns,
            tracts,
            np.array([exposure.curve[example], row[example], spots.of_rows[row[example]]], np.int64),
            assessment.damage.ground_of(exposure),
            stakes,
            np.array([term.recurs for _, term in terms]),
            np.array([np.bincount(tract, ~each, len(tracts)) > 0 for each in lacks]).T,
            np.array([1.5 * 2.0 ** (52 + _exponent(column)) for column in columns]),
        )

    def merged(self) -> Self:
        """With one member for each case. Counts per tract have many, and are then ten times as fast.

        Nothing is rounded, so other partitions may change a sum in its sixteenth digit.
        """
        rates, case = _rates_of_cases(self.stakes), np.arange(self.cases.shape[1])
        stakes = _Stakes(
            case,
            self.stakes.tract[self.stakes.case.searchsorted(case)],
            0 * case,
            np.ones(len(case)),
            case.astype(np.int32)[:, None],
            np.ones((1, rates.shape[1])),
            rates,
            self.stakes.targets * np.array([1, 1, 0], np.int64),
        )
        return replace(self, stakes=stakes, rounders=0 * self.rounders)

    def sums(self, ln_motion: Singles) -> Floats:
        """`tracts` by `columns` by lanes, and NaN where no row has a value.

        `ln_motion` is the spots' points by the damage model's `motions` by lanes, in ln g.
        """
        sums = self.no_sums()
        for cases in self.stretches():
            self.add(self.reaching(cases, ln_motion), cases, sums)
        return sums

    def sums_of_cluster(
        self, earthquakes: Sequence[tuple[DamageModel, Singles]], carrying: Carrying | None = None
    ) -> Floats:
        """As `sums`, where each lane has several earthquakes. Without `carrying`, the worst damage stands."""
        sums, (curve, row, spot), spots = self.no_sums(), self.cases, self.spots
        alone, stakes = (np.arange(len(spots.weight) + 1), np.ones(len(spots.weight))), self.stakes
        models = [model for model, _ in earthquakes]
        if carrying:
            # What is counted at each earthquake reads further columns, after those of the curves.
            targets = stakes.targets.copy()
            targets[self.recurs, 1] = models[0].curves.beta.shape[1]
            stakes = stakes._replace(targets=targets)
        for cases in self.stretches():
            # Point by point, since a tract's points are different buildings.
            case, point = spread(spots.starts[spot[cases]], spots.starts[spot[cases] + 1] - 1)
            of_points = (curve[cases][case], row[cases][case], point, *alone)
            each = (
                in_fields(model.tables, *of_points, ln_motion, self.ground)
                for model, ln_motion in earthquakes
            )
            reaching = (
                carrying.in_lanes(models, of_points[0], list(each)) if carrying else reduce(np.maximum, each)
            )
            _add_consequences(
                _means(reaching, case, spots.weight[point]), cases.start, stakes, self.rounders, sums
            )
        return sums

    def no_sums(self) -> Floats:
        return np.where(self.is_known, 0.0, np.nan)[..., None].repeat(LANES, axis=2)

    def stretches(self) -> Iterator[slice]:
        count = self.cases.shape[1]
        return (slice(first, min(first + _CASES_AT_ONCE, count)) for first in range(0, count, _CASES_AT_ONCE))

    def reaching(self, cases: slice, ln_motion: Singles) -> Singles:
        """Cases by the columns of the damage model's curves by lanes."""
        curve, row, spot = self.cases
        tables, spots = self.assessment.damage.tables, self.spots
        return in_fields(
            tables, curve[cases], row[cases], spot[cases], spots.starts, spots.weight, ln_motion, self.ground
        )

    def add(self, reaching: Singles, cases: slice, sums: Floats) -> None:
        _add_consequences(reaching, cases.start, self.stakes, self.rounders, sums)


def _exponent(column: str) -> int:
    """Of the power of two to which parts are rounded. Sums are exact up to 2^53 times that."""
    return -10 if column.endswith("_usd") else -16 if column.endswith("_tons") else -26


def _terms(consequences: Consequences, class_count: int, columns: Sequence[str]) -> list[tuple[int, Term]]:
    """Each column's terms in turn, with its position."""
    of_states = [
        Term(f"n_{state}", "damage", "structural", "count", "class", np.tile(is_state, (class_count, 1)))
        for state, is_state in zip(LIMIT_STATES, np.eye(_STATE_COUNT), strict=True)
    ]
    return [
        (position, term)
        for position, column in enumerate(columns)
        for term in (*consequences.terms, *of_states)
        if term.column == column or (column == LOSS and term.column in LOSS_OF.values())
    ]


@kernel()
def _means(values: Singles, group: Integers, weight: Floats) -> Singles:
    """Along the first axis, within groups that rise from 0."""
    terms = values.reshape(len(values), -1)
    means = np.zeros((group[-1] + 1, terms.shape[1]), np.float32)
    for term in range(len(terms)):
        share, into = np.float32(weight[term]), means[group[term]]
        for value in range(len(into)):
            into[value] += share * terms[term, value]
    return means.reshape(-1, values.shape[1], values.shape[2])


@kernel()
def _rates_of_cases(stakes: _Stakes) -> Floats:
    """Cases by terms by states."""
    case, _, row, share, keys, amounts, rates, targets = stakes
    of_cases = np.zeros((case[-1] + 1, len(targets), _STATE_COUNT))
    for member in range(len(case)):
        for term in range(len(targets)):
            amount, key = amounts[row[member], term] * share[member], keys[member, targets[term, 2]]
            for state in range(_STATE_COUNT):
                of_cases[case[member], term, state] += amount * rates[key, term, state]
    return of_cases


@kernel(fastmath={"contract"})
def _add_consequences(
    reaching: Singles, first_case: int, stakes: _Stakes, rounders: Floats, sums: Floats
) -> None:
    case, tract, row, share, keys, amounts, rates, targets = stakes
    flat, totals = reaching.reshape(-1), sums.reshape(-1)
    for member in range(np.searchsorted(case, first_case), np.searchsorted(case, first_case + len(reaching))):
        for term in range(len(targets)):
            amount, column = np.float32(amounts[row[member], term] * share[member]), targets[term, 0]
            key = keys[member, targets[term, 2]]
            a, b, c, d = rates[key, term, 0], rates[key, term, 1], rates[key, term, 2], rates[key, term, 3]
            if amount == 0 or a == b == c == d == 0:
                continue
            first = np.uint32(((case[member] - first_case) * reaching.shape[1] + targets[term, 1]) * LANES)
            into, rounder = np.uint64((tract[member] * sums.shape[1] + column) * LANES), rounders[column]
            for lane in range(LANES):
                rate = a * flat[first + lane] + b * flat[first + LANES + lane]
                rate += c * flat[first + 2 * LANES + lane] + d * flat[first + 3 * LANES + lane]
                part = np.float64(max(amount * rate, np.float32(0)))
                totals[into + np.uint64(lane)] += (part + rounder) - rounder
