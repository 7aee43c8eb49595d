import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.loading import parse_assignments, with_stack_file
from powerctl_ros.config.writing import format_config


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "config.yaml"

    return write


def block(node, *lines):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


def refusal(*args, **options):
    with pytest.raises(ConfigError) as caught:
        load_config(*args, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_the_shipped_files_spell_out_the_declared_defaults():
    assert load_config("default") == load_config("hardware") == Config()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("50", 50),
        ("5e-06", 5e-6),
        ("1e6", 1e6),
        ("1E+3", 1e3),
        (".5", 0.5),
        ("'7'", 7),
        ("010", 10),
        ("1_000", 1e3),
    ],
)
def test_a_number_is_the_same_float_by_file_and_by_flag(file, text, value):
    by_file = load_config(file(block("pi_regulator", f"kp: {text}")))
    by_flag = load_config(None, parse_assignments([f"pi_regulator.kp={text}"]))
    assert by_file == by_flag
    assert type(by_file.pi_regulator.kp) is float
    assert by_file.pi_regulator.kp == value


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("pi_regulator.kpp", 3, "did you mean pi_regulator.kp?"),
        ("pi_regulator.kp", "fast", "must be a number"),
        ("pi_regulator.kp", True, "must be a number"),
        ("pi_regulator.kp", float("nan"), "must be a number"),
        ("pi_regulator.kp", "1,5", "decimal point"),
        ("pi_regulator.kp", -1, "from 0 to"),
        ("plant_sim.seed", 1.5, "whole number"),
        ("power_controller.enabled", 2, "true or false"),
        ("estimator.method", "kalman", "one of window_fit"),
        ("estimator.tau", 0.2, "aliases"),
        ("estimator.omega_max", 5.0, "above omega_min"),
        ("power_controller.denominator", [1.0, -1.0], "unstable"),
        ("power_controller.denominator", [1.0, 0.0, 4.0], "unstable"),
        ("power_controller.numerator", [1.0, 1.0, 1.0, 1.0, 1.0], "improper"),
        ("power_controller.numerator", [0.0], "other than zero"),
        ("pi_regulator.gravity_voltage", 11.0, "within the voltage limits"),
        ("voice_coil_driver.board", "labjack", "module:Class"),
    ],
)
def test_a_bad_value_gives_one_line_with_name_value_and_rule(name, value, rule):
    message = refusal(None, {name: value})
    assert message.startswith(f"{name} = {value!r}: ")
    assert rule in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (block("estimater", "tau: 0.05"), "did you mean estimator?"),
        (block("/**", "kpp: 1"), "did you mean kp?"),
        ("estimator:\n  ros_parameters:\n    tau: 0.05\n", "two underscores"),
        (block("estimator", "tau: 0.05", "tau: 0.06"), "line 4: 'tau' is given twice"),
        (block("estimator", "tau:"), "= nothing"),
        ("estimator:\n\tros__parameters:\n", "line 2: a tab"),
        ("just words", "not a parameter file"),
        ("a: &a [*a]", "not readable"),
        ("", "empty"),
        ("\x00\x01\x02", "binary"),
        ("#" * 1_100_000, "limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_cause(file, text, cause):
    assert cause in refusal(file(text))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(file, encoding, newline):
    text = block("/**/pi_regulator", "kp: 120\t", "# 10 \u00b5m").replace("\n", newline)
    assert load_config(file(text, encoding)).pi_regulator.kp == 120


def test_a_namespaced_block_beats_a_general_one_and_only_in_its_namespace(file):
    path = file(
        block("/left/pi_regulator", "kp: 1")
        + block("/right/pi_regulator", "ki: 2")
        + block("/**", "kp: 3")
    )
    assert load_config(path, namespace="/left").pi_regulator.kp == 1
    assert load_config(path, namespace="right").pi_regulator.kp == 3
    assert "--namespace" in refusal(path)
    assert "/middle" in refusal(path, namespace="middle")


def test_parameters_of_ros_itself_pass_through(file):
    lines = ("use_sim_time: true", "qos_overrides./command.publisher.depth: 5")
    assert load_config(file(block("pi_regulator", *lines))).ros_parameters == (
        ("pi_regulator", "use_sim_time", True),
        ("pi_regulator", "qos_overrides./command.publisher.depth", 5),
    )


def test_a_stack_file_may_hold_other_nodes_but_must_not_miss_ours(file):
    path = file(block("camera", "fps: 30") + block("pi_regulator", "kp: 9"))
    assert (
        with_stack_file(Config(), path, "/", {"pi_regulator": "pi_regulator"}).pi_regulator.kp == 9
    )
    for namespace, name in (("/", "renamed"), ("/rig", "pi_regulator")):
        with pytest.raises(ConfigError, match="would run on defaults"):
            with_stack_file(Config(), path, namespace, {"pi_regulator": name})


@given(st.floats(0, 1e6), st.text(st.characters(min_codepoint=32, max_codepoint=126)))
def test_a_written_config_reads_back_whole(tmp_path, kp, joint):
    config = load_config("paper", {"pi_regulator.kp": kp, "estimator.joint": joint})
    (tmp_path / "out.yaml").write_text(text := format_config(config, "Title"))
    assert load_config(tmp_path / "out.yaml") == config
    assert yaml.safe_load(text)["/**/pi_regulator"]["ros__parameters"]["kp"] == kp


@given(st.binary() | st.text("ab:-[]{}*&!|>#\n '\"1.?<").map(str.encode))
def test_any_bytes_give_a_config_or_one_line(tmp_path, data):
    (tmp_path / "any.yaml").write_bytes(data)
    try:
        assert isinstance(load_config(tmp_path / "any.yaml"), Config)
    except ConfigError as error:
        assert "any.yaml" in str(error)
