import pytest

from dutypoint import DutypointError
from dutypoint.studies.plant.sweep_file import read_sweep


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "sweep.toml").write_text(f"format = 1\n{text}\n", encoding="utf-8")
        return read_sweep(tmp_path / "sweep.toml", lambda name: "unknown setting" * (name == "wrong"))

    return read


def test_a_grid_holds_every_combination_with_the_last_setting_fastest(read):
    file = read(
        '[fixed]\nstart = 2025-07-01\n[vary]\na = ["x", "y"]\nb.c = { from = "1 m", to = "2 m", count = 3 }'
    )
    assert file.fixed == {"start": "2025-07-01"}
    assert file.points() == [{"a": a, "b.c": b} for a in "xy" for b in ("1 m", "1.5 m", "2 m")]


def test_a_sample_has_one_point_in_each_stratum_and_follows_its_seed(read):
    file = read('samples = 10\n[vary]\na = { from = 0, to = 10 }\nb = ["x", "y"]')
    points = file.points(seed=1)
    assert sorted(int(point["a"]) for point in points) == list(range(10))
    assert sorted(point["b"] for point in points) == ["x"] * 5 + ["y"] * 5
    assert file.points(seed=1) == points != file.points(seed=2)


def test_a_scenario_that_repeats_is_kept_once(read):
    assert len(read('samples = 10\n[vary]\nb = ["x", "y"]').points()) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing varies"),
        ("[vari]\na = [1]", "Did you mean 'vary'"),
        ("[vary]\nwrong = [1]", "line 3: vary.wrong: unknown setting"),
        ("[fixed]\na = 1\n[vary]\na = [1]", "is set twice"),
        ("[vary]\na = 1", "expected a list"),
        ("[vary]\na = []", "expected a list"),
        ("[vary]\na = [[1]]", "expected a number"),
        ("[vary]\na = [nan]", "expected a number"),
        ("[vary]\na = { from = 1, to = 2 }", "'count' is missing"),
        ('[vary]\na = { from = "1 m", to = "200 cm", count = 2 }', "one unit"),
        ('[vary]\na = { from = "1,5 m", to = "2 m", count = 2 }', "expected a number"),
        ("samples = 10001\n[vary]\na = [1]", "samples"),
        (
            "[vary]\n" + "".join(f"{key} = {{ from = 0, to = 1, count = 100 }}\n" for key in "abc"),
            "1000000 scen",
        ),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(DutypointError, match=message):
        read(text)
