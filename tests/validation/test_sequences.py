"""Chained probabilities and losses of capacity, against time histories under unseen records."""

import pytest
import sequences

from fragility_db.spectral.population import Population

pytestmark = pytest.mark.slow

CLASSES = ("W1:pre", "URML:pre", "C2L:low")


@pytest.fixture(scope="module")
def errors():
    found = sequences.against_three_records(CLASSES, sequences.unseen_synthetic(), sigma_ln=0.7)
    return found[found["records"] == 3].set_index("way")["error"]


def test_with_the_same_buildings_the_chain_is_within_five_points_of_three_records_in_turn(errors):
    assert errors["same buildings"].abs().max() < 0.05


def test_afresh_the_chain_is_never_five_points_too_low(errors):
    assert errors["afresh"].min() > -0.05


@pytest.mark.xfail(
    strict=True, reason="Survivors are the stronger buildings, so independent trials give too much"
)
def test_afresh_the_chain_is_never_five_points_too_high(errors):
    assert errors["afresh"].max() < 0.05


def test_the_static_loss_at_extensive_damage_is_far_short_of_a_tag_as_in_time_histories():
    (classes, table, model), suite = sequences.derived(CLASSES), sequences.unseen_synthetic()
    for row, of in enumerate(classes):
        *_, extensive_in, complete_in = Population.of_hazus(of).limit_states_sd_in
        dynamic = sequences.dynamic_loss(of, model, row, suite, extensive_in / complete_in)
        assert 0 < dynamic < 0.2
        assert table.frame["capacity_loss_extensive"][row] == pytest.approx(dynamic, abs=0.07)
