import math

import pytest

from dutypoint.errors import DutypointError
from dutypoint.loading import load_spec
from dutypoint.studies.well.ranking import rank_wells
from dutypoint.studies.well.saving import well_saving

CASE = load_spec("water-tower")


def speed_and_saving(head, lift=50, nominal=100, efficiency=0.742):
    """Hruntovich et al., Eq. 7, 9 and 13."""
    speed = math.sqrt((head + 0.25 * nominal * (head - lift) / (nominal - lift)) / (1.25 * nominal))
    return speed, 1 - head / nominal * efficiency / (1 - (1 - efficiency) / speed**0.36)


def table(folder, text):
    (folder / "wells.csv").write_text(text, encoding="utf-8")
    return folder / "wells.csv"


@pytest.mark.parametrize("lift", [40, 50, 64])
def test_the_saving_at_the_required_head_follows_the_closed_form(lift):
    result = well_saving(CASE.with_values(static_level=lift - 20), peak_demand="1 m3/h")
    assert (result.after.speed, result.saving_fraction) == pytest.approx(speed_and_saving(65, lift))
    assert 0.32 < result.saving_fraction < 0.33
    assert result.saving / 3.6e6 == pytest.approx(0.4465 * 7634 * result.saving_fraction, rel=1e-3)
    assert result.limit == "required_head"


def test_without_a_required_head_it_is_the_one_that_delivers_the_peak_demand():
    spec = load_spec("WellPump").with_values(static_level=30, drawdown=10, pipe_loss=30)
    result = well_saving(spec, peak_demand="15 m3/h")
    assert result.required_head == pytest.approx(50 + 10 * 0.6 + 30 * 0.6**2)  # Eq. 1
    assert (result.after.flow * 3600, result.limit) == (pytest.approx(15), "peak_demand")


def test_the_minimum_frequency_bounds_the_speed_of_a_shallow_well():
    result = well_saving(CASE.with_values(static_level=5), required_head="30 m")
    assert (result.after.frequency, result.limit) == (pytest.approx(30), "min_frequency")


def test_part_flow_losses_keep_the_best_speed_above_the_lowest():
    flattered = well_saving(CASE, required_head="51 m")
    assert "part_flow_losses" in flattered.warnings[0]
    result = well_saving(CASE.with_values(part_flow_losses=True), required_head="51 m")
    assert result.limit == "efficiency"
    assert result.after.speed > result.lowest_speed + 0.02
    assert result.saving_fraction > flattered.part_flow_saving_fraction


def test_a_vfds_loss_counts_only_afterwards():
    result = well_saving(CASE.with_values(vfd_nominal_efficiency=0.96))
    assert 1 - result.saving_fraction == pytest.approx((1 - speed_and_saving(65)[1]) / 0.96)


def test_soft_starts_save_nearly_all_of_the_rotors_loss():
    result = well_saving(CASE)
    assert result.starts == pytest.approx(7634 / 30)
    assert result.direct_start.duration == pytest.approx(1.0, abs=0.1)
    assert result.soft_start.duration == pytest.approx(9.9, abs=0.05)
    assert 0.40 < result.soft_start_saving / 3.6e6 < 0.44


@pytest.mark.parametrize(
    ("model", "settings", "warning"),
    [
        (CASE, {"required_head": "120 m"}, "cannot meet required_head"),
        (CASE, {"required_head": "30 m"}, "has no effect"),
        (CASE, {"annual_volume": "200000 m3"}, "cannot deliver annual_volume"),
        ("WellPump", {}, "default lift"),
        (CASE.with_values(friction_torque=0.9, shutoff_torque=0.9), {}, "stalls"),
    ],
)
def test_a_doubtful_well_draws_a_warning(model, settings, warning):
    assert warning in " ".join(well_saving(model, **settings).warnings)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("booster", {}, "needs a WellPump"),
        (CASE, {"annual_volume": -1.0}, "annual_volume"),
        (CASE, {"peak_demand": "2 kW"}, "peak_demand"),
        (CASE.with_values(motor_rated_power="5 kW"), {}, "overloads"),
        (CASE.with_values(static_level=150, pipe_loss=5), {}, "shut-off head"),
    ],
)
def test_an_impossible_well_is_refused_with_its_cause(model, settings, message):
    with pytest.raises(DutypointError, match=message):
        well_saving(model, **settings)


def test_wells_are_ranked_by_the_energy_saved(tmp_path):
    text = "name,required_head [m],annual_volume [m3]\nsmall,60,1000\nlarge,90,20000\nas the model,,\n"
    ranking = rank_wells(table(tmp_path, text), CASE)
    assert [well.name for well in ranking.wells] == ["as the model", "large", "small"]
    shares = [speed_and_saving(head)[1] for head in (65, 90, 60)]
    assert [well.saving_fraction for well in ranking.wells] == pytest.approx(shares)
    assert ranking.saving_fraction == pytest.approx(
        (7634 * shares[0] + 20000 * shares[1] + 1000 * shares[2]) / 28634
    )


def test_a_word_in_place_of_a_number_is_named_in_the_notes(tmp_path):
    ranking = rank_wells(table(tmp_path, "name,static_level [m]\na,25\nb,unknown\n"), CASE)
    assert {well.name: well.spec.value("static_level") for well in ranking.wells} == {"a": 25, "b": 30}
    assert "unknown" in " ".join(ranking.notes)


def test_a_table_of_nameplates_and_required_heads_is_enough(tmp_path):
    text = "nominal_flow [m3/h],nominal_head [m],required_head [m]\n200,40,26\n"
    ranking = rank_wells(table(tmp_path, text))
    assert ranking.wells[0].saving_fraction == pytest.approx(speed_and_saving(26, 20, 40)[1])
    assert "the lift is taken as 77% of required_head" in " ".join(ranking.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,depth [m]\na,3\n", "no column is known"),
        ("name,nominal_efficiency\na,0.7\nb,70\n", "line 3.*nominal_efficiency"),
        ("name,static_level [m]\na,30\nb,95\n", "line 3.*nominal_head is below"),
        pytest.param("name,static_level [m]\n" + "a,30\n" * 5001, "limit is 5,000", id="too long"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(DutypointError, match=message):
        rank_wells(table(tmp_path, text))
