"""The damage and the consequences of earthquakes in turn, for one partition of buildings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from hazard.shaking import Shaking
from reelfoot_core.arrays import Floats
from reelfoot_core.measures import LIMIT_STATES
from reelfoot_core.notes import Notes
from regional.assessment import EventAssessment, reported_shaking
from regional.damage.carried import Carried, Carrying
from regional.damage.model import Damage
from regional.damage.repeats import Cases
from regional.exposure.shares import Exposure
from regional.sums.row_results import HAZUS, SAME_BUILDINGS, UNWEAKENED, RowResults, after_step


@dataclass(frozen=True)
class SequenceAssessment:
    """The usual columns are of the last state. With `shows_steps`, the others stand beside them."""

    steps: tuple[EventAssessment, ...]
    carrying: Carrying
    shows_steps: bool = True

    @property
    def final(self) -> Self:
        return replace(self, shows_steps=False)

    def results(self, exposure: Exposure, shakings: Sequence[Shaking], notes: Notes) -> RowResults:
        last = self.steps[-1]
        cases = Cases.of(last.damage, exposure, shakings)
        models = list(zip((step.damage for step in self.steps), cases.shakings, strict=True))
        damages = [model.damage(cases.exposure, shaking) for model, shaking in models]
        alone = np.array([last.damage.by_columns(damage.reaching) for damage in damages])
        betas = [model.whole_betas(cases.exposure, shaking) for model, shaking in models]

        def carried_by(carrying: Carrying) -> Carried:
            return carrying.through(last.damage, cases.exposure.curve, alone, betas)

        carried = carried_by(self.carrying)
        damage = _together(damages)._replace(reaching=last.damage.by_component(carried.reaching[-1]))
        struck = cases.on_members(carried.struck.sum(axis=0))
        results = last.of_damage(exposure, cases.of_whole(damage), _strongest(shakings), notes, struck)
        if self.shows_steps:
            for number, shaking in enumerate(shakings):
                step = self._briefly(cases, carried.reaching[number], carried.struck[number])
                step.means.update(reported_shaking(shaking))
                results.beside[after_step(number + 1)] = step
                names = (f"p_{state}" for state in LIMIT_STATES)
                results.means.update({after_step(number + 1) + name: step.means[name] for name in names})
            for prefix, carrying in self._other_ways().items():
                other = carried_by(carrying)
                results.beside[prefix] = self._briefly(cases, other.reaching[-1], other.struck.sum(axis=0))
        if len(stock := tuple(step.beside for step in self.steps if step.beside)) == len(self.steps):
            results.beside[HAZUS] = replace(self.final, steps=stock).results(exposure, shakings, Notes())
        return results

    def _other_ways(self) -> dict[str, Carrying]:
        if len(self.steps) == 1 or not self.steps[-1].damage.state_dependence:
            return {}
        others = {
            UNWEAKENED: replace(self.carrying, weakens=False),
            SAME_BUILDINGS: replace(self.carrying, same_buildings=True),
        }
        return {prefix: other for prefix, other in others.items() if other != self.carrying}

    def _briefly(self, cases: Cases, reaching: Floats, struck: Floats) -> RowResults:
        last = self.steps[-1]
        results = replace(last, consequences=last.consequences.principal).of_states(
            cases.whole,
            last.damage.by_component(cases.on_members(reaching)),
            Notes(),
            cases.on_members(struck),
        )
        return replace(results, member_totals={})


def _together(damages: Sequence[Damage]) -> Damage:
    """All but the states: the greatest displacement, and the chance that the ground liquefies at all."""
    sd_in = [each.sd_in for each in damages if each.sd_in is not None]
    liquefying = [each.p_liquefaction for each in damages if each.p_liquefaction is not None]
    return Damage(
        {},
        np.any([each.crossed for each in damages], axis=0),
        np.any([each.has_sigma for each in damages], axis=0),
        reduce(np.maximum, sd_in) if sd_in else None,
        reduce(lambda before, now: before + (1 - before) * now, liquefying) if liquefying else None,
    )


def _strongest(shakings: Sequence[Shaking]) -> Shaking:
    """The greatest median of each measure that all have."""
    shared = (
        measure for measure in shakings[0].median_g if all(measure in each.median_g for each in shakings)
    )
    return Shaking(
        {measure: reduce(np.maximum, (each.median_g[measure] for each in shakings)) for measure in shared},
        {measure: sigma for each in shakings for measure, sigma in each.sigma_ln.items()},
    )
