"""The second pass of a run with an event set: blocks of events over every partition.

A finished block is kept on disk, where a killed run finds it, and from where the tables are made by area.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from reelfoot_core.arrays import Floats
from reelfoot_core.atomic import atomic_path
from reelfoot_core.notes import Notes
from reelfoot_core.tabular import TablePart
from regional.exposure.region import Region
from regional.risk.events.exceedance import with_exceedance
from regional.risk.events.hazards import EventSet, FieldsHazard, SourceHazard
from regional.risk.events.means import RatedAssessment
from regional.risk.events.sums import EventSetAssessment, EventSums
from regional.risk.fields import add_known, county_numbers
from regional.risk.settings import EventSettings
from regional.sums.region_results import RegionResults
from regional.sums.row_results import ANNUAL
from workflows.cluster import Cluster
from workflows.regional_run.plan.job import Job
from workflows.regional_run.plan.sequence import carries_clusters
from workflows.terminal import log

# A batch of clusters counts once for each of their earthquakes.
_BATCHES_IN_A_BLOCK = 16


class _Layout(NamedTuple):
    """A block on disk has a row for each tract's loss, and then for each county's columns, by events."""

    tracts: int
    counties: int
    columns: int


@dataclass(frozen=True, eq=False)
class _Block:
    batches: list[int]
    event_count: int
    folder: Path

    def save(self, values: Floats) -> Path:
        """The file's name holds its checksum, so that a damaged one counts as absent."""
        content = values.astype("<f4")
        with atomic_path(file := self._file(zlib.crc32(content.data))) as draft:
            draft.write_bytes(content.data)
        return file

    def saved(self) -> Path | None:
        found = self.folder.glob(f"{self.batches[0]}-*.f32")
        return next((file for file in found if file == self._file(zlib.crc32(file.read_bytes()))), None)

    def _file(self, checksum: int) -> Path:
        return self.folder / f"{self.batches[0]}-{checksum:08x}.f32"


def with_event_set(
    job: Job, assessment: object, results: RegionResults, cluster: Cluster, folder: Path
) -> RegionResults:
    """The results with those of their hazard's events, if it has any. `folder` is for this work alone."""
    if not isinstance(assessment, RatedAssessment) or not (events := _events_of(job, assessment, results)):
        return results
    if not events.batches:
        results.notes.warn("No earthquake came in the years of the event set, so it has no results; use more")
        return results
    carrying = job.settings.damage.carrying if carries_clusters(job.settings) else None
    of_events = EventSetAssessment(assessment.hazard, events, assessment.models, carrying)
    layout = _Layout(
        len(job.region.tracts), county_numbers(job.region.tracts).max() + 1, len(of_events.columns)
    )
    stored = _assessed(job, of_events, layout, cluster, folder)
    by_tract = partial(_stored, stored, 0, layout.tracts, 1)
    by_county = partial(_stored, stored, *layout)
    chosen = (job.settings.events or EventSettings()).return_periods
    results = with_exceedance(
        results, events.table, events.years, of_events.columns, chosen, by_tract, by_county
    )
    if isinstance(assessment.hazard, SourceHazard):
        _note_agreement(results, is_carried=carrying is not None)
    return results


def _assessed(
    job: Job, of_events: EventSetAssessment, layout: _Layout, cluster: Cluster, folder: Path
) -> list[tuple[Path, int]]:
    """Each block's file, and the number of its events."""
    blocks = list(_blocks(of_events.events, folder))
    files = {block: file for block in blocks if (file := block.saved())}
    waiting = [block for block in blocks if block not in files]
    if files:
        log.info(
            "Resumed: %d of %d blocks of events were finished by an earlier attempt", len(files), len(blocks)
        )
    tasks = [(block.batches, part) for block in waiting for part in job.parts]
    arriving = cluster.map(_assess_block, tasks, shared=(job.region, of_events), label="Assessing events")
    for block in waiting:
        values = np.full((layout.tracts + layout.counties * layout.columns, block.event_count), np.nan)
        of_counties = values[layout.tracts :].reshape(layout.counties, layout.columns, -1)
        for sums in filter(None, islice(arriving, len(job.parts))):
            add_known(values[: layout.tracts], sums.tracts, sums.by_tract)
            add_known(of_counties, sums.counties, sums.by_county)
        job.stamps.require_unchanged()
        files[block] = block.save(values)
    # Lets the progress bar end.
    next(arriving, None)
    return [(files[block], block.event_count) for block in blocks]


def _note_agreement(results: RegionResults, is_carried: bool) -> None:
    assert results.events
    name = ANNUAL + results.events.loss
    if (exact_usd := results.total[name]) > 0:
        sampled, error = results.events.sources.iloc[-1][[name, "standard_error_usd"]] / exact_usd
        results.notes.assume(
            f"The events' annual loss is {sampled:.0%} ± {error:.0%} of that in the annual columns. Those "
            "are from curves, which take all measures of shaking to move together, and so tend to give more"
            + ". But they keep a cluster's worst damage alone, which gives less"
            * is_carried
        )


def _events_of(job: Job, assessment: RatedAssessment, results: RegionResults) -> EventSet | None:
    hazard, settings = assessment.hazard, job.settings.events
    if isinstance(hazard, FieldsHazard):
        return hazard if job.models.consequences.loss_terms else None
    if settings is None or not isinstance(hazard, SourceHazard):
        return None
    sampling = settings.sampling(hazard.read)
    middles = shapely.centroid(results.geometry[results.tracts["buildings"].notna()])
    carried = carries_clusters(job.settings)
    results.notes.assume(
        f"The event set is {sampling.years:,} years (seed {sampling.seed}), with shaking correlated over "
        f"{sampling.range_km:g} km; in a cluster, "
        + (
            "damage is carried forward, from the greatest earthquake on"
            if carried
            else "each building keeps its worst damage"
        )
    )
    return hazard.drawn(sampling, *shapely.get_coordinates(middles).T)


def _blocks(events: EventSet, folder: Path) -> Iterator[_Block]:
    block = np.cumsum([len(batch.magnitudes) for batch in events.batches], dtype=int) // _BATCHES_IN_A_BLOCK
    for number in np.unique(block):
        batches = np.flatnonzero(block == number).tolist()
        yield _Block(batches, sum(len(events.batches[batch].events) for batch in batches), folder)


def _assess_block(
    shared: tuple[Region, EventSetAssessment], task: tuple[list[int], TablePart]
) -> EventSums | None:
    (region, assessment), (batches, part) = shared, task
    exposure, located, _ = assessment.hazard.shake(region, region.expose(part)[0], Notes())
    return assessment.sums(exposure, located, region.tracts, batches) if len(exposure) else None


def _stored(
    files: Sequence[tuple[Path, int]], first_row: int, area_count: int, width: int, areas: slice
) -> Floats:
    start, stop, _ = areas.indices(area_count)
    shape = (stop - start, width)
    pieces = [
        np.fromfile(
            file, "<f4", math.prod(shape) * count, offset=4 * (first_row + start * width) * count
        ).reshape(*shape, count)
        for file, count in files
    ]
    return np.concatenate([np.empty((*shape, 0)), *pieces], axis=2)
