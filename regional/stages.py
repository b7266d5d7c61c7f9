"""The two steps that every kind of hazard takes on a partition: reach the buildings, then assess them."""

from typing import Any, Protocol, TypeVar

import pandas as pd

from hazard.curves.field import CurveField
from hazard.sequence import SequenceField
from hazard.shaking import ShakingField
from hazard.simulated import SimulatedFields
from hazard.sources.field import SourceField
from reelfoot_core.notes import Notes
from regional.exposure.region import Region
from regional.exposure.sequence import EventSequence
from regional.exposure.shares import Exposure
from regional.sums.row_results import RowResults

#: What a hazard gives the rows that it reaches, and its assessment takes.
_Given = TypeVar("_Given", covariant=True)
_Taken = TypeVar("_Taken", contravariant=True)


class Hazard(Protocol[_Given]):
    @property
    def field(self) -> ShakingField | CurveField | SourceField | SimulatedFields | SequenceField: ...

    @property
    def is_on_rock(self) -> bool: ...

    def shake(
        self, region: Region, exposure: Exposure, notes: Notes
    ) -> tuple[Exposure, _Given, pd.DataFrame]:
        """The rows that have hazard data, their hazard, and the other rows as rejected."""


def steps_of(hazard: Hazard[Any]) -> tuple[Hazard[Any], ...]:
    """A sequence's earthquakes in turn. Any other hazard is its own one step."""
    return hazard.events if isinstance(hazard, EventSequence) else (hazard,)


def magnitudes_of(hazard: Hazard[Any]) -> tuple[float | None, ...]:
    """Those at which it needs the damage model. None is one that is not known."""
    field = hazard.field
    return field.magnitudes if isinstance(field, SourceField | SimulatedFields) else (field.magnitude,)


class Assessment(Protocol[_Taken]):
    def results(self, exposure: Exposure, hazard: _Taken, notes: Notes, /) -> RowResults: ...
