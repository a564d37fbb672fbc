import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import HOST_VECTOR, model_from, toy

import carapana as cp


def refusal(old, new):
    assert old in HOST_VECTOR
    with pytest.raises(cp.CarapanaError) as caught:
        model_from(HOST_VECTOR.replace(old, new, 1))
    return caught.value


def test_an_error_quotes_the_line_and_suggests_the_name():
    assert str(refusal("a * Iv * S", "a * Ivv * S")) == (
        'my-model.toml, line 23, flow "bite": unknown name "Ivv"\n'
        '    rate = "a * Ivv * S / N"\n'
        'Did you mean "Iv"?'
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "Iv"', 'to = "iv"', 'Did you mean "Iv"'),
        ('from = "Sv"', 'form = "Sv"', 'Did you mean "from"'),
        ("[parameters]", "[parameter]", 'Did you mean "parameters"'),
        ('time_unit = "day"', 'time_unit = "days"', 'Did you mean "day"'),
        ("format = 1", "format = 2", "Upgrade"),
        ("format = 1", 'format = "1"', "format = 1"),
        ("death = 0.12", "death = nan", "finite"),
        ("death = 0.12", "death = -0.12", "negative"),
        ("death = 0.12", "death = true", "number"),
        ("death = 0.12", 'death = "1/8"', "[define]"),
        ("death = 0.12", "death = 0,12", "not valid TOML"),
        ("death = 0.12", "death = []", "1 to 1000"),
        ("death = 0.12", "death = { value = 1, range = [2, 1] }", "low below high"),
        ("death = 0.12", "death = { value = [0.5, 0.6], shares = true }", "sum to 1.1"),
        ("death = 0.12", "pi = 3", "reserved"),
        ("death = 0.12", '"=cmd()" = 3', "cannot be a name"),
        ("S = 990", "S = inf", "finite"),
        ("S = 990", "recovery = 990", "already used in [parameters]"),
        ("S = 990", 'S = "N - I"', "circular definition: S -> N -> S"),
        ('N = "S + I"', 'N = "S + N"', "circular definition: N -> N"),
        ('name = "feed"', 'name = "bite"', "already used"),
        ('name = "feed"', 'name = "=1+1"', "cannot be a name"),
        ('host = ["bite"]', 'host = ["bites"]', 'Did you mean "bite"'),
    ],
)
def test_mistakes_are_found_on_their_line(old, new, message):
    error = refusal(old, new)
    assert message in str(error)
    assert error.quote == new
    line = HOST_VECTOR[: HOST_VECTOR.index(old)].count("\n") + 1
    assert error.place.split(", ")[1] == f"line {line}"


def test_a_missing_key_points_at_its_table():
    error = refusal('rate = "death * Sv"', "")
    assert (error.problem, error.quote) == ('"flows.rate" is missing', "[[flows]]")


def test_lines_are_found_inside_inline_arrays_and_after_long_strings():
    text = """format = 1
name = "x"  # rate = "decoy"
about = '''
[[flows]]
'''
time_unit = "day"
states."y" = 1
flows = [
  { to = "y", rate = "min(1, y)" },
  { to = "y", rate = "z" },
]"""
    with pytest.raises(cp.CarapanaError, match="line 10"):
        model_from(text)


@pytest.mark.parametrize(
    "text",
    [
        "x = " + "[" * 4000 + "]" * 4000,
        "x = " + "9" * 5000,
        "a." * 100_000 + "a = 1",
        "#\n" * 300_000,
        "\0\1\2",
    ],
    ids=["nested", "huge integer", "long key", "huge file", "binary"],
)
def test_absurd_files_are_refused(text, tmp_path):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(cp.CarapanaError, match=r"limit|not valid TOML"):
        cp.load_model(tmp_path / "m.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(encoding, tmp_path):
    text = HOST_VECTOR.replace("host-vector", "carapanã").replace("\n", "\r\n")
    (tmp_path / "m.toml").write_bytes(text.encode(encoding))
    assert cp.load_model(tmp_path / "m.toml").name == "carapanã"


def test_definitions_in_any_order_stay_small_however_often_they_are_reused():
    doubling = "\n".join(f'd{i} = "(d{i + 1} + d{i + 1}) / 2"' for i in range(100))
    model = toy({"y": 1}, [("y", None, "d0")], extra=f'[define]\n{doubling}\nd100 = "y"')
    assert cp.simulate(model, until=1).values[-1, 0] == pytest.approx(np.exp(-1))


def test_a_negative_value_is_allowed_by_its_range():
    model = model_from(
        HOST_VECTOR.replace("death = 0.12", "death = 0.12\nc = { value = -1, range = [-2, 0] }")
    )
    assert model.parameters["c"] == -1


def test_control_characters_never_reach_the_terminal():
    assert model_from(HOST_VECTOR.replace("host-vector", r"a\u001b[2Jb")).name == "a [2Jb"


VALUES = [
    "1",
    "-1",
    '"x"',
    "[]",
    "[1, 2]",
    '["S"]',
    "{}",
    "{ value = {} }",
    "[[1]]",
    "[{}]",
    "true",
    "1979-05-27",
]


@settings(max_examples=400)
@given(st.data())
def test_any_edit_gives_a_model_or_our_error(data):
    lines = cp.load_model(data.draw(st.sampled_from(["ross", "aedes-rain"]))).text.split("\n")
    i = data.draw(st.integers(0, len(lines) - 1))
    edits = ["", lines[i - 1], *(f"{lines[i].split('=')[0]}= {value}" for value in VALUES)]
    lines[i] = data.draw(st.sampled_from(edits))
    try:
        name = model_from("\n".join(lines)).name
    except cp.CarapanaError as error:
        name = error.place.split(",")[0]
    assert name in ("ross", "aedes-rain", "x", "my-model.toml")
