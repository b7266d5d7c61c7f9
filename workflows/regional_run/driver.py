"""The steps of a run, in order."""

import shutil
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path

from hazard.sequence import SequenceField
from reelfoot_core.csv_writer import write_csv
from reelfoot_core.errors import ComputationError, InputError
from reelfoot_core.measures import DAMAGE_STATES
from regional.output.files import import_ahead, output_names, write_outputs
from regional.output.layers.geoparquet import join_geoparquet
from regional.output.studies import FACILITY_FILES, RETROFIT_FILES, RETROFIT_ROWS
from regional.risk.fields import FieldAssessment
from regional.risk.ranges import with_ranges
from regional.sums.areas import county_table, state_table
from regional.sums.grouping import Grouping, RegionSums
from regional.sums.models import with_models
from regional.sums.region_results import EventLosses, RegionResults, SequenceResults
from regional.sums.sequence import with_sequence
from workflows.cluster import Cluster, open_cluster
from workflows.regional_run.partitions.checkpoint import PartTally
from workflows.regional_run.partitions.events import with_event_set
from workflows.regional_run.partitions.facilities import with_facilities
from workflows.regional_run.partitions.rejects import REJECTED, list_rejected, rejection_fault, start_listing
from workflows.regional_run.partitions.retrofit import rows_part, with_retrofits
from workflows.regional_run.partitions.survey import curves_held
from workflows.regional_run.partitions.tally import RunTally, tally_up
from workflows.regional_run.partitions.task import Work, assess_partition
from workflows.regional_run.plan.earthquake import earthquake_of, earthquakes_in
from workflows.regional_run.plan.fragility import CurveKey, RunCurves, curve_keys
from workflows.regional_run.plan.hazards import assessment_of
from workflows.regional_run.plan.job import Job, RunFile, open_job
from workflows.regional_run.record import RunRecord
from workflows.regional_run.summary import EVENTS, write_events_table
from workflows.storage.cache import content_key
from workflows.storage.folder import MANIFEST, OutputFolder, open_folder
from workflows.terminal import log

BUILDINGS = "buildings.parquet"
LOSS_BY_FIELD, RANGES, MODELS = "loss_by_field.csv", "ranges.csv", "models.csv"


def default_out(run_file: Path) -> Path:
    return Path(f"{run_file.stem}-results")


def run_job(
    run_file: RunFile, out: Path, workers: int | None = None, scheduler: str | None = None
) -> dict[str, RegionResults]:
    """Carry out a run file. The results are by the name of their folder in `out`."""
    record = RunRecord()
    import_ahead()
    with record.timing("check"):
        job = open_job(run_file, record.digest_ahead)
        if job.stamps.changed():
            # Opening a GeoPackage folds into it the edits that a crashed program left beside it.
            job = open_job(run_file)
        with job.stamps.unchanged():
            record.read_inputs(job.settings)
    with open_folder(out, "run") as folder:
        names = (
            *output_names(job.settings.output),
            REJECTED,
            BUILDINGS,
            LOSS_BY_FIELD,
            RANGES,
            MODELS,
            SequenceResults.FILE,
            *EventLosses.FILES,
            *(RETROFIT_FILES if job.retrofits else ()),
            *(FACILITY_FILES if job.facilities else ()),
            MANIFEST,
        )
        folder.require_free(
            [MANIFEST, *(Path(event, name).as_posix() for event in job.events for name in names)]
        )
        folder.require_spared(record.inputs)
        with (
            job.stamps.unchanged(),
            open_cluster(job.settings.cluster.overridden(workers, scheduler)) as cluster,
        ):
            record.cluster = cluster.description
            cluster.require_shared(list(record.inputs), folder.draft)
            with record.timing("fragility"):
                plan = job.models.fragility
                curves = plan.ready or plan.derived(
                    _with_targets(job, curves_held(job, record.digests, cluster)), job.models.tables, cluster
                )
            with record.timing("assessment"):
                work = _plan_work(job, curves, record, folder)
                sums = {name: RegionSums(work.grouping) for name in job.events}
                tallies = tally_up(job, _assessed(job, work, cluster, sums, folder.draft))
                job.stamps.require_unchanged()
                _require_enough_assessed(job, tallies, folder)
                results = {}
                for number, (name, assessment) in enumerate(zip(job.events, work.assessments, strict=True)):
                    of_hazard = _results(job, name, tallies[name], sums.pop(name), curves, assessment)
                    of_hazard = with_facilities(job.facilities, job.events[name], of_hazard, cluster)
                    of_hazard = with_retrofits(
                        job, name, assessment, of_hazard, cluster, _retrofit_folder(work, number)
                    )
                    results[name] = with_event_set(
                        job, assessment, of_hazard, cluster, work.folder / f"events-{number}"
                    )
        with record.timing("outputs"):
            _write(job, results, work, folder.draft)
        record.write(job.settings, results, folder.draft)
        folder.publish()
    return results


def _with_targets(job: Job, held: list[CurveKey]) -> list[CurveKey]:
    """The inventory's curves, and those of what its buildings become in the retrofits."""
    return [*held, *(key for each in job.retrofits for key in each.curves_needed(held, job.region))]


def _retrofit_folder(work: Work, event: int) -> Path:
    return work.folder / f"retrofit-{event}"


def _plan_work(job: Job, curves: RunCurves, record: RunRecord, folder: OutputFolder) -> Work:
    region, settings = job.region, job.settings
    key = content_key(
        settings.model_dump(mode="json", exclude={"cluster", "output"}),
        settings.output.buildings,
        list(record.digests.values()),
        [event.field.description for event in job.events.values()],
        len(job.parts),
    )
    for stale in folder.checkpoints.glob("*"):
        if stale.name != key:
            shutil.rmtree(stale, ignore_errors=True)
    assessment_at = cache(partial(job.models.assessment, curves.applied))
    return Work(
        region,
        tuple(job.events.values()),
        tuple(assessment_of(event, assessment_at, job.models, region) for event in job.events.values()),
        job.tags,
        Grouping(len(region.tracts), region.inventory.classes, "occupancy" in region.inventory.attributes),
        folder.checkpoints / key,
        settings.output.buildings,
        job.stamps,
    )


def _assessed(
    job: Job, work: Work, cluster: Cluster, sums: Mapping[str, RegionSums], draft: Path
) -> Iterator[list[PartTally]]:
    """Each partition's tallies, once their sums are added and their rejected rows listed."""
    for name in job.events:
        (draft / name).mkdir(exist_ok=True)
        start_listing(draft / name / REJECTED)
    resumed = 0
    for of_part, was_saved in cluster.map(
        assess_partition, enumerate(job.parts), shared=work, label="Assessing buildings"
    ):
        resumed += was_saved
        for name, tallied in zip(job.events, of_part, strict=True):
            sums[name].add(tallied.sums)
            list_rejected(tallied.rejected, draft / name / REJECTED)
        yield of_part
    if resumed:
        log.info("Resumed: %d of %d partitions were finished by an earlier attempt", resumed, len(job.parts))


def _require_enough_assessed(job: Job, tallies: Mapping[str, RunTally], folder: OutputFolder) -> None:
    """Fail if too much was rejected. The rows are still listed, but never over a good run's list."""
    source = job.settings.inventory
    listing = "rejected-by-failed-run.csv" if (folder.path / MANIFEST).exists() else REJECTED
    faults = [
        rejection_fault(
            tally.counts, source.max_rejected_share, source.path, f"see {folder.path / name / listing}"
        )
        for name, tally in tallies.items()
    ]
    if any(faults):
        for name in tallies:
            (folder.draft / name / REJECTED).rename(folder.draft / name / listing)
        folder.publish(finished=False)
        raise InputError.of(filter(None, faults))


def _results(
    job: Job, name: str, tally: RunTally, sums: RegionSums, curves: RunCurves, assessment: object
) -> RegionResults:
    tracts = job.region.tracts
    geoid = tracts.geoid.tolist()
    table = sums.tract_table(geoid)
    if tracts.name is not None:
        table.insert(1, "name", tracts.name)
    total = sums.merged_table("region", [""] * len(geoid)).drop(columns="region").iloc[0].to_dict()
    _require_balance(total, tally.counts.buildings_assessed)
    results = RegionResults(
        title=job.title(name),
        described=job.described(name),
        tracts=table,
        geometry=tracts.geometry,
        total=total,
        counties=county_table(sums, tracts),
        states=state_table(sums, tracts),
        earthquake=earthquake_of(job.events[name].field),
        breakdowns=sums.breakdowns(geoid),
        fragility=curves.used(
            _with_targets(job, curve_keys(tally.curves, job.region.inventory.classes)), tally.notes
        ),
        method=job.settings.fragility.method,
        counts=tally.counts,
        notes=tally.notes,
        dollar_year=job.settings.loss.dollar_year,
    )
    if isinstance(field := job.events[name].field, SequenceField):
        results = with_sequence(results, earthquakes_in(field))
    results = with_models(results)
    if isinstance(assessment, FieldAssessment) and assessment.has_ranges:
        return with_ranges(results, assessment, sums)
    return results


def _require_balance(total: Mapping[str, float], assessed: float) -> None:
    """Every assessed building is in some tract, and in some state. Sums skip NaN, so this finds it."""
    balances = [total["buildings"]]
    if "n_none" in total:
        balances.append(sum(total[f"n_{state}"] for state in DAMAGE_STATES))
    for summed in balances:
        if not abs(summed - assessed) <= 1e-9 * assessed:
            raise ComputationError(f"{assessed:,} buildings were assessed, but the results hold {summed:,}.")


def _write(job: Job, results: Mapping[str, RegionResults], work: Work, draft: Path) -> None:
    log.info("Writing the results")
    for event, (name, of_event) in enumerate(results.items()):
        if work.writes_buildings:
            parts = [work.checkpoint(event, number).buildings for number in range(len(job.parts))]
            _gather_parts(parts, draft / name / BUILDINGS, job.is_small)
            if job.retrofits:
                parts = [rows_part(_retrofit_folder(work, event), number) for number in range(len(job.parts))]
                _gather_parts(parts, draft / name / RETROFIT_ROWS, job.is_small)
        for file, table in {
            LOSS_BY_FIELD: of_event.loss_by_field,
            RANGES: of_event.ranges,
            MODELS: of_event.models,
            SequenceResults.FILE: of_event.sequence and of_event.sequence.table,
            **(of_event.events.by_file if of_event.events else {}),
        }.items():
            if table is not None:
                write_csv(table, draft / name / file)
        write_outputs(of_event, job.settings.output, draft / name)
    if "" not in results:
        write_events_table(results, draft / EVENTS)


def _gather_parts(parts: list[Path], target: Path, is_small: bool) -> None:
    """One file, or a folder of parts. They are linked, so that the checkpoints outlive a failure here."""
    if len(parts) > 1 and is_small:
        join_geoparquet(parts, target, "Point")
        return
    if len(parts) > 1:
        target.mkdir()
    for number, part in enumerate(parts):
        destination = target / f"part-{number:05d}.parquet" if len(parts) > 1 else target
        try:
            destination.hardlink_to(part)
        except OSError:
            part.rename(destination)
