import re
from pathlib import Path

import pytest

from dutypoint import DutypointError, load_spec
from dutypoint.specs.spec import identifier

HEAD = 'format = 1\nmachine = "VfdPump"\n'
FORMAT_1 = Path(__file__).with_name("spec_format_1.toml")


@pytest.fixture
def spec(tmp_path):
    def read(content):
        path = tmp_path / "pump.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_spec(path)

    return read


def test_a_stored_spec_of_format_1_opens_whole():
    spec = load_spec(FORMAT_1)
    assert (spec.machine.__name__, spec.name, spec.description) == ("VfdPump", "Inlet_1", "Zulauf Süd")
    assert spec.value("head_curve_count") == 1
    assert spec.value("head_curve_flow")[0] == pytest.approx(0.25)
    assert spec.value("head_curve_head")[0] == pytest.approx(12.192)
    assert spec.value("pipe_fittings")[:2] == (25 + 30 + 4, 2 * 30 + 50)
    assert spec.value("pipe_roughness")[:2] == pytest.approx((1e-3, 1.5e-4))
    assert (spec.value("speed_law"), spec.value("follow_speed")) == (1, True)
    assert spec.value("best_efficiency") == pytest.approx(0.8)
    assert spec.value("temperature") == pytest.approx(293.15)
    assert spec.wire == {"flow": "m3/d", "time": "d"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_endings_give_the_same_spec(spec, encoding, ending):
    text = FORMAT_1.read_text(encoding="utf-8").replace("\n", ending)
    assert spec(text.encode(encoding)) == load_spec(FORMAT_1)


def test_pasted_spaces_and_a_stray_byte_do_no_harm(spec):
    pasted = FORMAT_1.read_text(encoding="utf-8").replace(" = ", "\xa0=\xa0")
    assert spec(pasted.encode() + b"# \xb5m") == load_spec(FORMAT_1)


def test_another_code_page_is_named_as_the_cause(spec):
    with pytest.raises(DutypointError, match="save it as UTF-8"):
        spec(FORMAT_1.read_text(encoding="utf-8").encode("gbk"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEAD + '[parameters]\nbest_flwo = "1 l/s"',
            "line 4: parameters.best_flwo: unknown key. Did you mean 'best_flow'?",
        ),
        (
            HEAD + "[parameters]\n# best_flow = 3\nbest_flow = 1500",
            "line 5: parameters.best_flow: the unit is missing",
        ),
        (HEAD + '[parameters]\nbest_flow = "15 kW"', "parameters.best_flow: 'kW' is not a unit of flow"),
        (HEAD + "[parameters]\nbest_flow = 1500 m3/h", "line 4: not valid TOML"),
        (HEAD + "[parameters]\nbest_efficiency = 87", "87 is outside its range, 0.01 to 1"),
        (
            HEAD + "[parameters]\nmin_speed = 1.5",
            "line 4: parameters.min_speed: min_speed must not exceed max_speed",
        ),
        (HEAD + '[parameters]\nfollow_speed = "yes"', "expected true or false"),
        (HEAD + '[parameters]\nspeed_law = "afinity"', "Did you mean 'affinity'?"),
        (HEAD + '[parameters]\ntemperature = "5 degC"', "belongs under [inputs]"),
        (HEAD + 'best_flow = "5 l/s"', "belongs under [parameters]"),
        (
            HEAD + '[parameters]\npipe = [\n{length = "1 m", diameter = "1 m"},\n{length = "1 m"}]',
            "line 6: parameters.pipe[2]: 'diameter' is missing",
        ),
        (
            HEAD + '[[parameters.pipe]]\nlength = "1 m"\ndiameter = "1 m"\nfittings = ["elbow90"]',
            "Did you mean 'elbow_90'?",
        ),
        (HEAD + "[parameters]\nhead_curve = []", "has 0 rows, and takes 1 to"),
        (HEAD + '[wire]\nflow = "kW"', "line 4: wire.flow: 'kW' is not a unit of flow"),
        (HEAD + 'description = "a\\u0000b"', "control character"),
        ('format = 1\nmachine = "VFDPmp"', "Did you mean 'VfdPump'?"),
        ("format = 1", "the machine is missing"),
        ('machine = "VfdPump"', "format version is missing"),
        ('format = 2\nmachine = "VfdPump"', "Upgrade dutypoint"),
        pytest.param(HEAD + "#" * 1_000_000, "limit of 1 MB", id="too large"),
        pytest.param(HEAD + "a = " + "[" * 5000, "not valid TOML", id="too deep"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(spec, text, message):
    with pytest.raises(DutypointError, match=rf"pump\.toml.*{re.escape(message)}"):
        spec(text)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("eindhofen", "Did you mean 'eindhoven'"),
        ("absent.toml", "cannot be read"),
        ("a.fmu", "needs the spec"),
    ],
)
def test_an_unknown_model_is_refused_with_a_remedy(model, message):
    with pytest.raises(DutypointError, match=message):
        load_spec(model)


def test_with_values_takes_si_or_units_and_leaves_the_original():
    original = load_spec("VfdPump")
    changed = original.with_values(best_flow="360 m3/h", min_speed=0.5, pipe_length=["10 ft"])
    assert (changed.value("best_flow"), changed.value("min_speed")) == pytest.approx((0.1, 0.5))
    assert changed.value("pipe_length")[:2] == pytest.approx((3.048, 9.7))
    assert original.value("min_speed") == 0.68
    with pytest.raises(DutypointError, match="Did you mean 'min_speed'"):
        original.with_values(min_sped=0.5)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Pumpe Süd 1", "Pumpe_Sud_1"),
        ("../../x", "x"),
        ("2nd", "Model_2nd"),
        ("NUL", "Model_NUL"),
        ("泵", "Model"),
    ],
)
def test_any_name_becomes_a_safe_identifier(text, name):
    assert identifier(text) == name
