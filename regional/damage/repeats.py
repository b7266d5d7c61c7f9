"""Rows of counts, whose members repeat each other: the same classes under one tract's shaking."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hazard.shaking import Shaking
from inventory.buildings import ClassMixes
from reelfoot_core.arrays import Floats, Integers
from regional.damage.model import Damage, DamageModel
from regional.exposure.shares import Exposure


@dataclass(frozen=True)
class Cases:
    """One member for each curve and each state of the ground, under each of some earthquakes.

    `of_members` leads from the members of the `whole` to them. Points do not repeat, and are their own cases.
    """

    whole: Exposure
    exposure: Exposure
    shakings: Sequence[Shaking]
    of_members: Integers | None = None

    @classmethod
    def of(cls, model: DamageModel, exposure: Exposure, shakings: Sequence[Shaking]) -> Self:
        if not exposure.is_mostly_counts:
            return cls(exposure, exposure, shakings)
        given = [values for each in shakings for values in (*each.median_g.values(), *each.sigma_ln.values())]
        states = pd.DataFrame(dict(enumerate([*given, *model.ground_of(exposure).T])))
        state = states.groupby(list(states), sort=False, dropna=False).ngroup().to_numpy()
        member = exposure.members
        case, _ = pd.factorize(exposure.curve * len(exposure) + state[member.building])
        # Cases are numbered as they first appear.
        first = np.flatnonzero(np.diff(np.maximum.accumulate(case), prepend=-1))

        rows, classes = member.building[first], exposure.mixes.classes
        unmixed = ClassMixes(
            classes, np.arange(len(classes) + 1), np.arange(len(classes)), np.ones(len(classes))
        )
        table = exposure.table.take(rows).reset_index(drop=True).assign(mix=member.class_index[first])
        return cls(
            exposure,
            Exposure(table, unmixed, exposure.soil[rows]),
            [each.of_rows(rows) for each in shakings],
            case,
        )

    def on_members(self, of_cases: Floats) -> Floats:
        return of_cases if self.of_members is None else of_cases.take(self.of_members, axis=-1)

    def of_whole(self, damage: Damage) -> Damage:
        if (case := self.of_members) is None:
            return damage
        case_of_row = np.empty(len(self.whole), case.dtype)
        case_of_row[self.whole.members.building] = case
        return Damage(
            {component: self.on_members(each) for component, each in damage.reaching.items()},
            damage.crossed[case],
            self.whole.rows_with(damage.has_sigma[case]),
            None if damage.sd_in is None else damage.sd_in[case],
            None if damage.p_liquefaction is None else damage.p_liquefaction[case_of_row],
        )
