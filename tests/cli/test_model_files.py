"""A model file gives its network exactly, however it was saved, or one line that says why not."""

import codecs
import itertools
import json
from fractions import Fraction
from pathlib import Path

import pytest

import slowfold as sf
from slowfold._model_file.syntax import Row

TEXT = """\
# Three beads of 1 µm; "k" is in N/m, 0,5 is a comment [[[[
stiffness = [0.09, 0.16, 5e-2]
friction = 1.2  # kg/s
beta = "1/3"
springs = [
  [1, 2],
  [2, 3, 0.1],
]
"""
TENTH = Fraction(1, 10)
NETWORK = sf.Network(
    ["0.09", "0.16", "0.05"],
    "1.2",
    beta=Fraction(1, 3),
    coupling=[[1, -1, 0], [-1, 1 + TENTH, -TENTH], [0, -TENTH, TENTH]],
)
BASE = "stiffness = [1, 2]\nfriction = 1\n"


def loaded(content):
    Path("m.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return sf.Network.from_file("m.toml")


def test_a_path_names_a_file():
    loaded(TEXT)
    assert sf.Network.from_file(Path("m.toml")) == NETWORK
    with pytest.raises(FileNotFoundError):
        sf.Network.from_file("missing.toml")
    with pytest.raises(TypeError, match="path must be a str or a Path"):
        sf.Network.from_file(0)


SAVED = {
    "plain": TEXT,
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252", "cp437")},
    **{name: TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "big-endian with a mark": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "capitals": TEXT.upper(),
    "title case": TEXT.title(),
    "no spaces": TEXT.replace(" ", ""),
    "a word processor's": TEXT.replace(" ", "\xa0").replace("-", "−").replace('"', "”"),
    "underscores and signs": TEXT.replace("0.16", "+0.1_6"),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_is_saved(way):
    assert loaded(SAVED[way]) == NETWORK


def test_a_decimal_is_not_rounded_to_a_double(run):
    # Identical beads have k_c = γ²/8 - K/2.
    loaded(f"stiffness = 0.09{'0' * 40}2\nfriction = 1\nsprings = [[1, 2]]")
    found = json.loads(run("critical --model m.toml --digits 60 --json").out)
    assert Fraction(found["k_c"]) == Fraction(8, 100) - Fraction(1, 10**43)


@pytest.mark.parametrize(
    "powers",
    [
        "stiffness = {0 = [1, 2], 2 = -0.1}",
        "stiffness = {\n  0 = [1, 2],\n  2 = -0.1\n}",
        "stiffness = {  # by {powers}\n  0 = [\n1, # N/m\n 2,\n],\n\n  2 = -0.1,  # k's [\n  }",
        "stiffness = {0 = [1, 2], 2 = '-0.1', }",
        "stiffness.0 = [1, 2]\nstiffness.2 = -0.1",
        '[Stiffness]\n"0" = [1, 2]\n2 = -0.1',
    ],
)
def test_powers_of_k(powers):
    assert loaded(f"friction = 1\n{powers}") == sf.Network({0: [1, 2], 2: -TENTH}, 1)


def test_every_argument_is_a_key():
    given = {"coupling": [[0, 1], [2, 0]], "mass": [2, 0], "bath": [[2, 1], [1, 2]], "rigid": 1}
    text = BASE + "\n".join(f"{key} = {value}" for key, value in given.items())
    assert loaded(text) == sf.Network([1, 2], 1, **given)


def test_springs_count_the_beads_and_add_up():
    text = "stiffness = 1\nfriction = 1\nsprings = [[1, 2, 0.25], [3, 2], [2, 1, '3/4']]"
    assert loaded(text) == sf.Network.chain(3, 1, 1)


@pytest.mark.parametrize("separator", [", ", ",", ",\n", "; "])
def test_no_decimal_comma_gives_another_model(separator):
    """Each way to write some of a file's decimals with a comma, whatever counts its beads."""
    vectors = "stiffness = [1.5|2.5]\nfriction = [1|3.5e-1]\n"
    for rest in ("", "springs = [[1|2|0.5]]", "coupling = [[1.5|0]|[0|1]]", "mass = [2|2.5]"):
        pieces = (vectors + rest).replace("|", separator).split(".")
        for marks in itertools.product(".,", repeat=len(pieces) - 1):
            if "," in marks:
                with pytest.raises(ValueError, match=r"decimal comma|line"):
                    loaded("".join(map(str.__add__, pieces, [*marks, ""])))


@pytest.mark.parametrize(
    "rest", ["springs = [[2,3]]", "coupling = [[1,0,0],[0,1,0],[0,0,1]]", "mass = [1.5,2.5,1.5]"]
)
def test_commas_need_no_spaces_where_the_length_is_known(rest):
    assert len(loaded(f"stiffness = [1,2,3]\nfriction = 1\n{rest}").variables) == 6


@pytest.mark.parametrize(
    "typed", ["1e-3,2e-3", "1E+3,2", "1e3,5", "0.125,5", "1234.567,8", "1,5.0", "1,-5", "'1','5'"]
)
def test_a_comma_that_can_only_part_two_numbers(typed):
    numbers = typed.replace("'", "").split(",")
    assert loaded(f"stiffness = [{typed}]\nfriction = 1") == sf.Network(numbers, 1)


@pytest.mark.parametrize(
    "text",
    [
        "stiffness = [1, 2]\nfriction = [1, 2, 3]\nsprings = [[1,2]]",
        "stiffness = [1,2]\nfriction = [1, 2, 3]",
        "stiffness = [1e-3,2e-3,3e-3]\nfriction = [1, 2]",
        "stiffness = [[1,2], [1,2], [1,2]]\nfriction = 1",
        "stiffness = [1, 2]\nfriction = {0 = [1, 2, 3],1 = 1}",
    ],
)
def test_a_decimal_comma_is_suggested_only_in_a_list_that_it_would_shorten(text):
    with pytest.raises(ValueError, match=r"beads, but|square") as refusal:
        loaded(text)
    assert "comma" not in str(refusal.value)


@pytest.mark.parametrize(
    ("size", "entry", "rest", "rows", "words"),
    [
        (501, '"0.1"', "", 0, "stiffness gives 501 beads"),
        (501, "0.1", f"mass = {['2e-3'] * 501}", 0, "stiffness gives 501 beads"),
        (500, "0.1", "mass = [1, 2]", 0, "mass is for 2 beads"),
        (150, "1e9999", "", 1, "stiffness must be within the range of float64, not '1e9999'"),
        (501, "-1e-9999", "mass = 0e5", 1, "stiffness must be within"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_large_matrix_is_refused_without_being_read(monkeypatch, size, entry, rest, rows, words):
    read, values = [], Row.values
    monkeypatch.setattr(Row, "values", lambda row: read.append(row) or values(row))
    row = f"[{', '.join([entry] * size)}],\n"
    with pytest.raises(ValueError, match=words):
        loaded(f"stiffness = [{row * size}]\nfriction = 1\n{rest}")
    assert len(read) == rows


MISTAKES = [
    ("", "the key stiffness is missing"),
    ("stiffness = 1", "the key friction is missing"),
    (BASE + "frction = 1", "unknown key 'frction'; did you mean friction?"),
    (BASE + "omega = 1", "unknown key 'omega'; the keys are"),
    (BASE + "Friction = 1", "friction is given twice"),
    (BASE + "friction = 1", "line 3"),
    (BASE + "beta = 0,5", "line 3: expected newline"),
    (BASE + "beta = 0,5", "not a decimal comma"),
    (BASE + "beta = '0,5'", "beta has a decimal comma"),
    (BASE + "mass = [1,5, 2]", "mass is for 3 beads, but stiffness for 2; is there a decimal"),
    ("friction = 1\nstiffness = [1,5,2,5]", "line 2: '1,5' may be two numbers"),
    ("friction = 1\nstiffness = [1.234,5]", "line 2: '1.234,5' may be two numbers"),
    ("friction = 1\nstiffness = [1,5, 2]\nsprings = [[1, 3]]", "line 2: '1,5' may be"),
    (BASE + "beta = 1/3", 'in quotes, as "1/3"'),
    (BASE + "beta = .5", "a digit on each side"),
    (BASE + "beta = 0", "beta must be positive"),
    (BASE + "beta = inf", "beta must be a finite"),
    (BASE + "beta = true", "beta must hold numbers"),
    (BASE + "beta = 2020-01-01", "beta must hold numbers"),
    (BASE + "mass = 1e999999999", "mass must be within the range of float64, not '1e999999999'"),
    ("stiffness = 1\nfriction = [1, 0]\nmass = [1, 0]", "condense it out"),
    (BASE + "rigid = 1.5", "rigid must be an integer"),
    (BASE + "rigid = [1, 1]", "rigid must be an integer"),
    (BASE + "rigid = 4", "rigid must be between 0 and 3"),
    (BASE + "mass = []", "mass is empty"),
    (BASE + "mass = {0 = 1}", "mass cannot be a table"),
    (BASE + "coupling = [[1, -1], [-1]]", "coupling must be square, but it has 2 rows and row 2"),
    (BASE + "coupling = [[1, -1], 1]", "row 2 is no list"),
    (BASE + "coupling = [[[1]]]", "coupling must hold numbers"),
    (BASE + "coupling = [[1, -1],\n[-1, 1]", "line 4"),
    (BASE + "coupling = 1\nsprings = [[1, 2]]", "not both"),
    (BASE + "springs = 1", "springs must be a list"),
    (BASE + "springs = [1, 2]", "entry 1 of springs must be a list of two beads"),
    (BASE + "springs = [[1, 2], [1, 2, 0,5]]", "entry 2 of springs must be a list"),
    (BASE + "springs = [[0, 1]]", "beads from 1 to 2, not 0"),
    (BASE + "springs = [[1, 3]]", "beads from 1 to 2, not 3"),
    (BASE + "springs = [[1, 1.5]]", "beads from 1 to 2, not '1.5'"),
    (BASE + "springs = [[2, 2]]", "joins bead 2 to itself"),
    ("friction = 1\nstiffness = {3 = 1}", "unknown key '3' in stiffness"),
    ("[stiffness]\n0 = 1\nfriction = 1", "put it above [stiffness]"),
    ("stiffness = 1\nfriction = 1\nsprings = [[1, 1e9]]", "beads from 1 to 1000"),
    (BASE + "mass = " + "[" * 10**5, "line 3: lists and tables may nest at most 3 deep"),
    (BASE + "a." * 10**5 + "a = 1", "line 3: lists and tables may nest"),
    (BASE + '"a".' * 10**5 + "a = 1", "line 3: lists and tables may nest"),
    (f"stiffness = {[1] * 1001}\nfriction = 1\nmass = 0", "stiffness gives 1,001 beads"),
    ("stiffness = 1\nfriction = 1\nsprings = [[1, 501]]", "springs gives 501 beads"),
    (BASE + "springs = [[1, 2], [1, 2, 1e9999]]", "entry 2 of springs must be within the range"),
    (BASE + "springs = [[1, 2, '1/1e9999']]", "of float64, not '1/1e9999'"),
    (BASE + "springs = [[1, 2, 9e307], [1, 2, 9e307]]", "the springs must be"),
    (BASE + "springs = [[1, 0x" + "f" * 5000 + "]]", "not about 3.98028e+6020"),
    ("friction = 1\nstiffness = {1 = 'one'}", "stiffness.1 must be a finite real number"),
    ("stiffness = 1\nfriction = {\n0 = 1,\n2 = .5,\n}", "line 4: invalid value in '2 = .5,'"),
    ("stiffness = {\n0 = [\n1, 2],\n}\nfriction = one", "line 5: invalid value"),
    ("friction = 1\nstiffness = [\n1,\n2 3,\n4]", "line 4: unclosed array in '2 3,'"),
    (BASE + "mass = " + "1" * 5000, "line 3: a value is too long"),
    (BASE + "#" * 4_000_000, "at most 4 MB"),
    ("\x00\x01PK\x03", "UTF-16"),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_named(refusal, text, words):
    Path("m.toml").write_text(text, encoding="utf-8")
    line = refusal("scan --model m.toml -o t.csv")
    assert line.startswith("slowfold: error: --model 'm.toml': ")
    assert words in line
    assert len(line) < 240


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("critical --model missing.toml", "No such file"),
        ("critical --model .", "Is a directory"),
        pytest.param("critical --model /dev/zero", "at most 4 MB", marks=pytest.mark.posix),
        ("map --model m.toml", "a map is for pairs"),
        ("critical --model m.toml --beta 2", "--beta cannot be combined with --model"),
    ],
)
def test_a_wrong_path_or_option(refusal, line, words):
    assert words in refusal(line)
