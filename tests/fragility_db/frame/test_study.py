"""Limit states, and the damage under spectra and records."""

import numpy as np
import pytest

from fragility_db.capacity.diagram import CapacityDiagram
from fragility_db.frame import FrameSettings, study_frame
from fragility_db.frame.demand.spectrum_demand import equal_energy_sd_in
from fragility_db.frame.result_tables import result_tables
from fragility_db.response.methods import METHODS
from hazard.motions import DesignSpectrum
from reelfoot_core import InputError
from reelfoot_core.units import secant_period_s
from tests.fragility_db.frame.structures import portal, shear_building

PERIOD_S = secant_period_s(0.5, 0.5)


def studied(story=None, **tables):
    """Elasto-plastic from 0.5 in and 0.5 g, with an index that grows from there to 1 at 2.5 in."""
    return study_frame(FrameSettings.model_validate(shear_building(story or {}) | tables))


@pytest.mark.parametrize(("elastic_in", "ductility"), [(5.3, 1), (5.3, 2), (10, 3), (10, 4)])
def test_equal_energy_is_the_multiplier_of_section_7_3_4(elastic_in, ductility):
    peak_in = elastic_in * ductility / np.sqrt(2 * ductility - 1)
    diagram = CapacityDiagram.from_points([peak_in / ductility, 50], [0.2, 0.2])
    assert equal_energy_sd_in(diagram, elastic_in) == pytest.approx(peak_in)


def test_equal_energy_on_a_descending_branch_and_past_it():
    diagram = CapacityDiagram.from_points([1, 3], [1, 0])
    assert equal_energy_sd_in(diagram, np.sqrt(2 * 1.25)) == pytest.approx(2)
    assert equal_energy_sd_in(diagram, np.sqrt(2 * 1.51)) == np.inf


def test_every_form_of_a_spectrum_gives_its_index():
    design = DesignSpectrum(0.3, 14, 11)
    earthquakes = [
        {"sd_in": 1},
        {"sa_g": 0.5, "scale": 2},
        {"spectrum": [[0, 0.4], [0.1, 10 * PERIOD_S], [2, PERIOD_S / 2]]},
        {"spectrum": [[0, 0.5], [2 * PERIOD_S, 1.5]]},
        {"pga_g": 0.3, "pgv_in_s": 14, "pgd_in": 11, "scale": 1 / float(design.sd_in(PERIOD_S))},
        {"sd_in": 1.25, "method": "Equal displacement"},
    ]
    table = result_tables(studied(earthquakes=earthquakes))["earthquakes"]
    np.testing.assert_allclose(table[["sd_in", "global_index"]], [[1.25, 0.375]] * 6)
    assert set(table["damage_state"]) == {"extensive"}


def test_a_sequence_accumulates_until_a_demand_passes_the_curves_end():
    table = result_tables(studied(sequence=[{"sd_in": size} for size in (1, 0.2, 1, 9, 0.2)]))["sequence"]
    assert list(table["cumulative_index"]) == pytest.approx([0.375, 0.375, 1 - 0.625**2, 1, 1])
    assert list(table["outcome"]) == ["converged", "elastic", "converged", "beyond_end", "elastic"]
    assert list(table["damage_state"]) == ["extensive"] * 3 + ["complete"] * 2
    assert np.isnan(table.loc[3, "sd_in"])


def test_repeated_damage_worsens_the_state():
    # Each event alone gives an index of 0.1. The default thresholds are 0.04, 0.14 and 0.37.
    table = result_tables(studied(sequence=[{"sd_in": 0.7, "method": "equal_displacement"}] * 5))["sequence"]
    assert list(table["cumulative_index"]) == pytest.approx(1 - 0.9 ** np.arange(1, 6))
    assert list(table["damage_state"]) == ["slight", "moderate", "moderate", "moderate", "extensive"]


@pytest.fixture
def step_record(tmp_path):
    """A sudden, constant 0.1 g."""
    np.savetxt(tmp_path / "step.txt", np.column_stack([np.arange(100) * 0.01, np.full(100, 0.1)]))
    return str(tmp_path / "step.txt")


def test_a_record_gives_the_index_of_its_closed_form(step_record, tmp_path):
    # Without damping, the load's work equals the strain energy: 0.4 Sd = 0.5 (Sd - 0.25).
    earthquakes = [{"record": step_record, "scale": 4}, {"records": str(tmp_path), "scale": 4, "name": "all"}]
    table = result_tables(studied(earthquakes=earthquakes, fragility={"damping": 0}))["earthquakes"]
    np.testing.assert_allclose(table[["sd_in", "global_index"]], [[1.25, 0.375]] * 2, rtol=0.01)
    assert list(table["earthquake"]) == ["step", "all: step"]


def test_every_assessment_method_serves(step_record):
    earthquakes = [{"record": step_record, "method": name, "scale": 0.1} for name in METHODS]
    table = result_tables(studied(earthquakes=earthquakes))["earthquakes"]
    assert list(table["method"]) == list(METHODS)
    assert (table["sd_in"] > 0).all()
    assert (table["global_index"] == 0).all()


def test_limit_states_lie_at_the_indexs_thresholds_with_or_without_prior_damage():
    for prior in ([], [{"element": "story", "index": 0.3}]):
        study = studied(fragility={"thresholds": [0.1, 0.25, 0.5, 1]}, damage={"prior": prior})
        assert study.capacity.limit_states_sd_in == pytest.approx([0.7, 1.0, 1.5, 2.5])


def test_limit_states_that_coincide_or_are_never_reached_are_warned_of():
    brittle = studied({"damage": {"drift": 0.01}})
    assert set(brittle.capacity.limit_states_sd_in) == {brittle.analysis.pushover.sd_in[-1]}
    assert sum("coincide" in note.text for note in brittle.notes) == 3
    tough = studied({"damage": {"ductility": {"onset": 1, "ultimate": 40}}})
    assert tough.capacity.limit_states_sd_in[-1] == pytest.approx(12)
    assert any("never reaches 1" in note.text for note in tough.notes)


def test_parks_limit_states():
    story = {"backbone": [[0.5, 40], [1.5, 60], [2.5, 30]]}
    study = studied(story, fragility={"limit_states": "park", "strength_loss": 0.2})
    assert study.capacity.limit_states_sd_in == pytest.approx([0.5, 1.0, 1.5, 1.9])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (shear_building({"stiffness": 1e7}), "The first period is 0.001"),
        (shear_building({"yield_shear": 5000, "stiffness": 5000}), "The strength is 50 g"),
        (
            portal({"yield_moment": 100}, beam_load=0.1, base="pinned", pushover={"p_delta": True}),
            "column 1 of story 1",
        ),
    ],
)
def test_a_structure_that_cannot_be_a_standing_building_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        study_frame(FrameSettings.model_validate(content))


def weakening(sequence, story=None, **tables):
    return result_tables(studied(story, sequence=sequence, sequence_weakens=True, **tables))["sequence"]


def test_a_weakened_frame_follows_the_closed_form_of_equal_energy():
    # Equal spectral velocity keeps the energy at 0.5 g in. After a peak p: 0.25 p + 0.5 (Sd - p) = 0.5.
    table = weakening([{"sd_in": 1}, {"sa_g": 1}, {"sd_in": 0.2}, {"sd_in": 1}])
    assert list(table["sd_in"]) == pytest.approx([1.25, 1.625, 0.2 * np.sqrt(3.25), 1.8125])
    assert list(table["period_s"]) == pytest.approx(PERIOD_S * np.sqrt([1, 2.5, 3.25, 3.25]))
    assert table.loc[2, "sa_g"] == pytest.approx(0.2 / np.sqrt(3.25))
    assert table.loc[1, "cumulative_index"] == pytest.approx(1 - (1 - 0.375) * (1 - 0.5625))


def test_lost_strength_is_carried_forward_and_a_spectrum_is_read_at_the_longer_period():
    # At 2 in, this story has 0.45 g left of its 0.6 g.
    story = {"backbone": [[0.5, 40], [1.5, 60], [2.5, 30]]}
    table = weakening(
        [{"sd_in": 2, "method": "equal_displacement"}, {"spectrum": [[0, 0.09], [3, 0.09]]}], story
    )
    assert list(table["strength_g"]) == pytest.approx([0.6, 0.45])
    assert table.loc[1, "sd_in"] == pytest.approx(2 * 0.09 / 0.45)


def test_a_record_meets_the_softened_frame(step_record):
    # A sudden load, undamped and elastic, goes twice its static way: 2 * 0.1 g / (0.5 g / 1.25 in).
    table = weakening([{"sd_in": 1}, {"record": step_record}], fragility={"damping": 0})
    assert table.loc[1, "sd_in"] == pytest.approx(0.5, rel=0.01)


def test_an_elastic_event_weakens_nothing_and_a_collapse_is_final(step_record):
    sequence = [{"sd_in": 0.4}, {"sd_in": 1}]
    plain = result_tables(studied(sequence=sequence))["sequence"]
    assert weakening(sequence)[list(plain)].equals(plain)
    table = weakening([{"sd_in": 9}, {"sd_in": 0.1}, {"record": step_record}])
    assert set(table["outcome"]) == {"beyond_end"} and set(table["damage_state"]) == {"complete"}
    with pytest.raises(ValueError, match="goes only with"):
        weakening([])
