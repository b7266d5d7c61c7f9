"""The part of a run that computes no damage: what would be assessed, assumed and rejected."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hazard.shaking import Shaking
from reelfoot_core.measures import PGA, SA10
from reelfoot_core.notes import Notes
from reelfoot_core.tabular import TablePart
from regional.damage.tags import Tags
from regional.exposure.doubts import note_doubts
from regional.exposure.region import Region
from regional.exposure.shares import Exposure
from regional.stages import Hazard, steps_of
from workflows.cluster import Cluster
from workflows.regional_run.partitions.checkpoint import PartTally
from workflows.regional_run.plan.fragility import CurveKey, curve_keys
from workflows.regional_run.plan.job import Job
from workflows.storage.cache import ResultCache, content_key
from workflows.storage.digests import files_behind

_Shaking = TypeVar("_Shaking")


def survey(job: Job, cluster: Cluster) -> Iterator[list[PartTally]]:
    """For each partition, a tally without sums for each hazard."""
    shared = (job.region, tuple(job.events.values()), job.tags)
    return cluster.map(_survey_partition, job.parts, shared=shared, label="Reading the inventory")


def curves_held(job: Job, digests: Mapping[Path, str], cluster: Cluster) -> list[CurveKey]:
    """The classes and soils of the inventory. Finding them reads all of it, so the answer is cached."""
    settings = job.settings.model_copy(update={"hazard": ()})
    key = content_key(
        "curves held",
        settings.model_dump(mode="json", exclude={"hazard", "cluster", "output"}),
        [digests[file] for path in settings.input_paths() for file in files_behind(path)],
    )
    cache = ResultCache()
    if (stored := cache.get(key)) is None:
        found = cluster.map(_curves_in, job.parts, shared=job.region, label="Finding the inventory's classes")
        stored = json.dumps(sorted(set().union(*found))).encode()
        job.stamps.require_unchanged()
        cache.put(key, stored)
    # An inventory that is wholly rejected still goes on, so that its rows are listed.
    return curve_keys(json.loads(stored) or [0], job.region.inventory.classes)


def _curves_in(region: Region, part: TablePart) -> list[int]:
    exposure, _ = region.expose(part)
    return np.flatnonzero(np.bincount(exposure.curve)).tolist()


def _survey_partition(
    shared: tuple[Region, Sequence[Hazard[Any]], Tags | None], part: TablePart
) -> list[PartTally]:
    return [tallied for tallied, _, _ in reached_by_each(*shared, part)]


def reached_by_each(
    region: Region, events: Sequence[Hazard[_Shaking]], tags: Tags | None, part: TablePart
) -> Iterator[tuple[PartTally, Exposure, _Shaking]]:
    """Read a partition once, and give for each hazard the tally so far, the rows and their shaking."""
    exposure, read = region.expose(part)
    for number, event in enumerate(events):
        notes = Notes()
        notes.extend(read.notes)
        reached, shaking, unreached = event.shake(region, exposure, notes)
        note_doubts(region, [step.field for step in steps_of(event)], event.is_on_rock, reached.table, notes)
        tallied = PartTally(
            rows=len(reached),
            buildings=float(reached.count.sum()),
            curves=np.flatnonzero(np.bincount(reached.curve)).tolist(),
            tracts=np.flatnonzero(np.bincount(reached.table["tract"])).tolist(),
            rejected=pd.concat([read.rejected, unreached]).sort_values("row", kind="stable"),
            notes=notes,
            id_digests=np.sort(read.id_digests) if number == 0 else read.id_digests[:0],
            sums={},
            tag_targets=tags.targets_in(reached) if tags else [],
            pga_and_sa10_g=_pga_and_sa10_g(reached, shaking),
        )
        yield tallied, reached, shaking


def _pga_and_sa10_g(exposure: Exposure, shaking: object) -> list[float]:
    if not (isinstance(shaking, Shaking) and {PGA, SA10} <= shaking.median_g.keys()):
        return [0.0, 0.0]
    both_g = np.array([shaking.median_g[PGA], shaking.median_g[SA10]]) * exposure.count
    return list(both_g.sum(axis=1, where=~np.isnan(both_g).any(axis=0)).tolist())
