"""What the maps and the report can say of the earthquake behind a hazard."""

from dataclasses import replace

from hazard.fields.field import MappedField
from hazard.scenario.field import NgaEastField, ScenarioField
from hazard.scenario.rupture import Trace, read_trace
from hazard.scenario.source import scenario_table
from hazard.sequence import SequenceField
from hazard.shaking import Earthquake


def earthquake_of(field: object) -> Earthquake | None:
    """None for a hazard that does not say where its shaking comes from."""
    if isinstance(field, SequenceField):
        traces = tuple(trace for each in earthquakes_in(field) for trace in each.traces)
        return Earthquake(field.magnitude, traces) if traces else None
    if isinstance(field, ScenarioField | NgaEastField):
        return Earthquake(
            field.magnitude, (field.rupture.trace,), _fault_name(field.rupture.trace, field.magnitude)
        )
    if isinstance(field, MappedField) and field.earthquake:
        return replace(field.earthquake, magnitude=field.magnitude)
    return None


def earthquakes_in(sequence: SequenceField) -> list[Earthquake]:
    """Under the user's names, where they have any."""
    known = (earthquake_of(field) or Earthquake(field.magnitude, ()) for field in sequence.fields)
    return [replace(each, name=name or each.name) for each, name in zip(known, sequence.names, strict=True)]


def _fault_name(trace: Trace, magnitude: float) -> str:
    table = scenario_table().sort_values("magnitude", key=lambda given: given != magnitude, kind="stable")
    return next((row.description for row in table.itertuples() if read_trace(row.trace) == trace), "")
