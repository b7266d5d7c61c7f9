"""The defaults that differ between versions of the run file. This is the one table of them.

A setting's own default is version 1's. A run file of version 2 is completed from this table before it is
checked, so its manifest holds every value, and repeats whatever later versions may choose.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fragility_db.derivation.settings import REPORT_KEYS
from reelfoot_core.settings import folded

FORMAT_VERSIONS = (1, 2)
#: Sections that switch something on, and so are never added.
_OPTIONAL_SECTIONS = ("hazard", "inventory", "uncertainty", "liquefaction")

Section = Mapping[str, Any]


@dataclass(frozen=True)
class NewDefault:
    """`effect` follows "a run would". `applies` sees the section as it was written, with its keys folded."""

    section: str
    key: str
    value: object
    effect: str
    applies: Callable[[Section], bool] = lambda section: True


def _is_scenario_without_models(hazard: Section) -> bool:
    """Or a sequence that holds one."""
    if sequence := hazard.get("sequence"):
        steps = (
            each if isinstance(each, Mapping) else getattr(each, "__dict__", {"scenario": each})
            for each in (sequence if isinstance(sequence, list | tuple) else [sequence])
        )
        return any(_is_scenario_without_models({folded(key): each[key] for key in each}) for each in steps)
    scenario = hazard.get("scenario")
    keys = scenario if isinstance(scenario, Mapping) else getattr(scenario, "__dict__", {})
    return bool(scenario) and not any(folded(key) == "models" and value for key, value in keys.items())


def _is_derived_in_no_stated_way(fragility: Section) -> bool:
    return folded(fragility.get("source", "derived")) == "derived" and not fragility.keys() & set(REPORT_KEYS)


VERSION_2 = (
    NewDefault("fragility", "method", "spectral", "use the spectral model", _is_derived_in_no_stated_way),
    NewDefault(
        "fragility",
        "method",
        "capacity_spectrum",
        "apply HAZUS's curves by the capacity spectrum method",
        lambda fragility: folded(fragility.get("source")) == "hazus",
    ),
    NewDefault("damage", "beside_hazus", True, "show stock HAZUS beside its model"),
    NewDefault("damage", "ground_level_share", "by_height_if_pga", "let contents feel PGA"),
    NewDefault("loss", "dollar_year", 2022, "bring its rates to the dollars of one year"),
    NewDefault("loss", "cap_occupants", True, "hold estimated occupants to the population"),
    NewDefault("inventory", "other_wall_weight", 0.25, "take a recorded exterior wall as evidence only"),
    NewDefault("damage", "complete_structure_ruins_all", True, "write off a ruined building"),
    NewDefault(
        "hazard",
        "ground_motion",
        "nga_east_2018",
        "shake a scenario by NGA-East",
        _is_scenario_without_models,
    ),
    NewDefault("damage", "kappa_in_magnitude", "interpolated", "let duration grow smoothly with magnitude"),
    NewDefault(
        "uncertainty", "measure_correlation", "baker_jayaram_2008", "sample each measure's own scatter"
    ),
)


def completed(content: Section) -> dict[str, Any]:
    """A run file's sections, with the defaults of its version for what they leave open."""
    sections = dict(content)
    if _version(content) == "2":
        for written, name, given in _sections(content):
            is_list = isinstance(given, list | tuple)
            sections[written] = (
                [_completed(name, each) for each in given] if is_list else _completed(name, given)
            )
    return sections


def what_version_2_changes(content: Section) -> str:
    """One line for the user of a version 1 run file; empty if there is nothing to say."""
    effects = dict.fromkeys(
        default.effect
        for _, name, given in _sections(content)
        for each in (given if isinstance(given, list | tuple) else [given])
        for default in _left_open(name, each)
    )
    if _version(content) != "1" or not effects:
        return ""
    return f"The defaults are those of version 1. With format_version = 2, a run would {'; '.join(effects)}"


def _version(content: Section) -> str:
    given = {folded(key): value for key, value in content.items()}
    return str(given.get("format_version", 1)).strip().removesuffix(".0")


def _sections(content: Section) -> Iterator[tuple[str, str, Any]]:
    """Each section that has new defaults: its name as written and as declared, and its content."""
    spelled = {folded(key): key for key in content}
    for name in dict.fromkeys(default.section for default in VERSION_2):
        if name in spelled or name not in _OPTIONAL_SECTIONS:
            written = spelled.get(name, name)
            yield written, name, content.get(written, {})


def _completed(name: str, section: object) -> object:
    if not isinstance(section, Mapping):
        return section
    return {**section, **{default.key: default.value for default in _left_open(name, section)}}


def _left_open(name: str, section: object) -> Iterator[NewDefault]:
    if isinstance(section, Mapping):
        given = {folded(key): value for key, value in section.items()}
        for default in VERSION_2:
            if default.section == name and default.key not in given and default.applies(given):
                yield default
