"""Export a fragility table for another program."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from fragility_db.capacity.own_classes import read_own_classes
from fragility_db.tables import (
    FragilityTable,
    exported_files,
    published_tables,
    read_fragility_table,
    stock_tables,
)
from fragility_db.tables.exports import Export, export_named
from fragility_db.tables.formats.hazus_style import with_own_capacity
from fragility_db.tables.scatter import for_median_maps
from hazard.motions.suite_model import MAGNITUDES
from reelfoot_core.errors import Fault, InputError
from reelfoot_core.measures import Soil
from reelfoot_core.notes import Notes
from reelfoot_core.settings import InputPath, Settings
from workflows.derive.equivalent import in_displacement, in_one_measure
from workflows.storage.folder import output_folder
from workflows.terminal import say, show_notes


class ExportSettings(Settings):
    """`table` is `published`, `hazus`, a table's file, or the folder of a run or a derivation."""

    table: str
    format: str
    soil: Soil | None = None
    woodframe: bool = False
    #: The folder from which the table was derived, for the capacity points of the hazus format.
    pushovers: InputPath | None = None
    #: Whether to replace a file that Reelfoot did not write.
    force: bool = False
    #: Widen the betas by the scatter of ground motion that HAZUS-like tools expect with a median map.
    add_scatter: bool = False
    #: For a spectral table: the measure of equivalent curves, and the earthquake whose spectrum they presume.
    im: Literal["pga", "sa03", "sa10", "sa30"] | None = None
    magnitude: float = Field(7.5, ge=MAGNITUDES[0], le=MAGNITUDES[1])


def run_export(settings: ExportSettings, out: Path) -> list[Path]:
    """Write to the file `out`, or into it if it is a folder or has no suffix. Gives the files written."""
    export, notes = export_named(settings.format), Notes()
    table, source = _table(settings, export, notes)
    if table.kind == "spectral":
        table = _in_the_formats_measure(table, export, settings, notes)
    elif settings.model_fields_set & {"im", "magnitude"}:
        notes.warn("--im and --magnitude have no effect: they convert a spectral table")
    if settings.pushovers and export.name == "hazus":
        # How the folder was read was said when the table was derived.
        table = with_own_capacity(table, read_own_classes(settings.pushovers, Notes()))
    elif settings.pushovers:
        notes.warn("The pushovers were not used: only the hazus format holds capacity points")
    if out.is_dir() or not (out.suffix or out.exists()):
        out /= f"export_{export.name}{export.suffixes[0]}"
    files = exported_files(table, export.name, out, notes, settings.soil, settings.add_scatter)
    for path in files:
        if path.exists() and (not path.is_file() or (source and path.samefile(source))):
            problem = "This is the table that is read" if path.is_file() else "This is not a plain file"
            raise InputError(problem, "Choose another --out.", file=path)
    _write(files, out, settings.force)
    show_notes(notes)
    say(f"\nWrote {' and '.join(map(str, files))}.")
    return list(files)


def _in_the_formats_measure(
    table: FragilityTable, export: Export, settings: ExportSettings, notes: Notes
) -> FragilityTable:
    notes.assume("Of the spectral table's three components, the structure's curves are exported")
    if "spectral" in export.tables and not settings.im:
        return table
    if "conventional" in export.tables:
        return in_one_measure(table, settings.im and f"{settings.im}_g", settings.magnitude, notes)
    if settings.im:
        notes.warn(f"--im has no effect: the {export.name} format holds curves in Sd")
    # Scatter belongs on the shaking, so it is added before the curves become ones in Sd.
    table = for_median_maps(table, True, notes) if settings.add_scatter else table
    return in_displacement(table, settings.magnitude, notes)


def _table(settings: ExportSettings, export: Export, notes: Notes) -> tuple[FragilityTable, Path | None]:
    """The table, and its file if it has one."""
    name, kind = settings.table.lower(), export.tables[0]
    if name == "published":
        return published_tables(settings.woodframe)[kind], None
    if settings.woodframe:
        raise InputError("Only the published table has woodframe curves", "Leave it out.", key="--woodframe")
    if name == "hazus":
        return stock_tables()[kind], None
    path = Path(settings.table).expanduser()
    if not path.exists():
        remedy = "Give a table's file, the folder of a run or a derivation, 'published' or 'hazus'."
        raise InputError("There is no such table", remedy, file=path)
    if path.is_dir():
        # A run by the spectral model has no other table.
        tables = [path / f"fragility_{each}.csv" for each in (kind, "spectral")]
        path = next(filter(Path.exists, tables), tables[0])
    return read_fragility_table(path, notes), path


def _write(files: dict[Path, bytes], out: Path, force: bool) -> None:
    try:
        with output_folder(out.parent, f"export {out.name}", force=force) as draft:
            for path, content in files.items():
                (draft / path.name).write_bytes(content)
    except InputError as error:
        remedy = "Choose another --out, or pass --force to replace it."
        raise InputError.of(Fault(fault.problem, remedy, fault.file) for fault in error.faults) from None
