"""The consequences of each of some events in one partition, summed by tract and by county."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inventory.tracts import Tracts
from reelfoot_core.arrays import Floats, Integers
from regional.damage.carried import Carrying
from regional.exposure.shares import Exposure
from regional.risk.events.hazards import EventSet, ManyEarthquakes
from regional.risk.events.located import Located
from regional.risk.events.means import ByMagnitude
from regional.risk.field_sums import FieldSums, Spots, summed_columns
from regional.risk.fields import add_known, county_numbers, summed_by


class EventSums(NamedTuple):
    """`by_tract` is the loss in `tracts` by events, and `by_county` is `counties` by columns by events."""

    tracts: Integers
    by_tract: Floats
    counties: Integers
    by_county: Floats


@dataclass(frozen=True)
class EventSetAssessment:
    hazard: ManyEarthquakes
    events: EventSet
    models: ByMagnitude
    #: Without it, each building keeps the worst damage of a cluster.
    carrying: Carrying | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """The first is the loss."""
        return summed_columns(next(iter(self.models.values())).consequences)

    def sums(self, exposure: Exposure, located: Located, tracts: Tracts, batches: Sequence[int]) -> EventSums:
        located = self.events.thinned(located)
        pieces = list(self._pieces(exposure, located.spots))
        held = np.unique(exposure.table["tract"])
        counties, county = np.unique(county_numbers(tracts)[held], return_inverse=True)
        by_tract, by_county = [], []
        for batch in batches:
            events, magnitudes = self.events.batches[batch]
            models = [self.models[magnitude] for magnitude in magnitudes]
            earthquakes = [
                (model.damage, self.hazard.as_motions(ln_g, model.damage.motions, magnitude))
                for model, magnitude, ln_g in zip(
                    models, magnitudes, self.events.ln_g(batch, located), strict=True
                )
            ]
            sums = np.full((len(held), len(self.columns), len(events)), np.nan)
            for piece in pieces:
                if len(earthquakes) > 1:
                    of_piece = piece.sums_of_cluster(earthquakes, self.carrying)
                else:
                    of_piece = replace(piece, assessment=models[0]).sums(earthquakes[0][1])
                add_known(sums, held.searchsorted(piece.tracts), of_piece[..., : len(events)].copy())
            by_tract.append(sums[:, 0].copy())
            by_county.append(summed_by(sums, county, len(counties)))
        return EventSums(held, np.hstack(by_tract), counties, np.concatenate(by_county, axis=2))

    def _pieces(self, exposure: Exposure, spots: Spots) -> Iterator[FieldSums]:
        """The buildings, and the counts per tract."""
        model, is_count = next(iter(self.models.values())), exposure.table["lon"].isna().to_numpy()
        for is_in, merges in ((~is_count, False), (is_count, True)):
            if is_in.any():
                own = replace(spots, of_rows=spots.of_rows[is_in])
                piece = FieldSums.of(model, exposure.only(is_in), own)
                yield piece.merged() if merges else piece
