"""Earthquakes in turn, each brought to the surface under the same buildings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hazard.sequence import SequenceField
from hazard.shaking import Shaking
from reelfoot_core.notes import Notes
from regional.exposure.event import Event
from regional.exposure.region import Region
from regional.exposure.shares import Exposure


@dataclass(frozen=True)
class EventSequence:
    events: tuple[Event, ...]
    names: tuple[str, ...]

    @cached_property
    def field(self) -> SequenceField:
        return SequenceField(tuple(event.field for event in self.events), self.names)

    @property
    def is_on_rock(self) -> bool:
        return any(event.is_on_rock for event in self.events)

    def shake(
        self, region: Region, exposure: Exposure, notes: Notes
    ) -> tuple[Exposure, tuple[Shaking, ...], pd.DataFrame]:
        """A row that one earthquake has no data for is rejected: its state from then on is not known."""
        shakings, rejected, of_each = list[Shaking](), [], Notes()
        for number, event in enumerate(self.events, 1):
            kept, shaking, unreached = event.shake(region, exposure, own := Notes())
            if len(unreached):
                rows = np.flatnonzero(exposure.table["row"].isin(kept.table["row"]))
                shakings = [each.of_rows(rows) for each in shakings]
            rejected.append(
                unreached.assign(reason=f"Earthquake {number}: " + unreached["reason"].astype("str"))
            )
            exposure, shakings = kept, [*shakings, shaking]
            of_each.extend(own, again=False)
        notes.extend(of_each)
        return exposure, tuple(shakings), pd.concat(rejected)
