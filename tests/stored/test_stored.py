"""What a release stored opens whole, and what is stored now names nothing private."""

import copy
import json
import pickle
import pickletools
from pathlib import Path

import mpmath
import numpy as np
import pytest

import slowfold as sf
from slowfold._cli import main
from stored import record

RELEASE = Path(__file__).parent / "9d6e140"
PICKLES = pickle.loads((RELEASE / "objects.pickle").read_bytes())
FIELDS = json.loads((RELEASE / "fields.json").read_text())


@pytest.fixture(scope="module")
def fresh():
    return dict(record.objects())


def assert_same_fields(thing, want):
    """A field that was not stored is computed now, on a CPU that may round the last bit apart."""
    lazy = {"eigenvalues"} - set(vars(thing) if hasattr(thing, "__dict__") else ())
    got = record.described(thing)
    for name in lazy & set(want):
        if got[name][0] == "c":
            values = [np.array(x[name][2], complex) for x in (got, want)]
            np.testing.assert_allclose(*values, rtol=2e-15, atol=0)
            got[name] = want[name]
    assert got == want


@pytest.mark.parametrize("state", ["unread", "read", "protocol 0"])
def test_every_pickle_opens_with_every_field(state):
    assert set(PICKLES) == set(FIELDS)
    for name, versions in PICKLES.items():
        thing = pickle.loads(versions[state])
        assert type(thing) is getattr(sf, FIELDS[name]["type"])
        again = pickle.loads(pickle.dumps(thing))
        assert_same_fields(thing, FIELDS[name])
        assert_same_fields(again, FIELDS[name])


@pytest.mark.parametrize("digits", [None, 30])
def test_opened_objects_still_work(fresh, digits):
    uses = {
        "one k": lambda reduced: reduced.reduce("x1").closure,
        "reduce x1,x2": lambda reduced: reduced.reduce("x2").drift,
        "velocity noise at one k": lambda reduced: reduced.error([1, 2], [1, 0]),
        "second step with noise": lambda reduced: reduced.dynamics().spectrum(1),
        "truncated x1,x2": lambda reduced: reduced.reduce("x1").diffusion,
        "series x1,x2": lambda series: series(0.004).diffusion,
    }
    for name, use in uses.items():
        key = f"{name}, digits={digits}"
        old, new = (
            use(x).astype(complex) for x in (pickle.loads(PICKLES[key]["unread"]), fresh[key])
        )
        np.testing.assert_allclose(old, new, rtol=1e-13, atol=1e-30)
    with pytest.raises(ValueError, match='noise="position"'):
        pickle.loads(PICKLES["unrealizable dynamics"]["read"]).simulate([1], [0, 0])


def test_functions_and_classes_open():
    critical_coupling, roots, eigenvalues, *rest = pickle.loads(
        (RELEASE / "callables.pickle").read_bytes()
    )
    assert (critical_coupling, roots) == (sf.critical_coupling, sf.quartic.roots)
    assert eigenvalues(0.01).tolist() == sf.Oscillators(0.3, 1).eigenvalues(0.01).tolist()
    assert len(rest) == 15
    for thing in rest:
        assert thing is getattr(sf if isinstance(thing, type) else sf.plot, thing.__name__)


def test_new_pickles_name_only_what_is_public(fresh):
    things = [*fresh.values(), *(getattr(sf, name) for name in sf.__all__ if name != "quartic")]
    things += [getattr(module, name) for module in (sf.plot, sf.quartic) for name in module.__all__]
    operations = pickletools.genops(pickle.dumps(things, 2))
    named = {argument for code, argument, _ in operations if code.name == "GLOBAL"}
    ours = {name for name in named if name.startswith("slowfold")}
    assert "slowfold Reduction" in ours
    assert not [name for name in ours if "._" in name or " _" in name]


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
)
def test_copies_match_field_by_field(fresh, duplicate):
    for thing in fresh.values():
        with mpmath.workdps(5):
            twin = duplicate(thing)
        assert record.described(twin) == record.described(thing)
        assert record.described(duplicate(thing)) == record.described(thing)  # now all read
        if not isinstance(thing, sf.Moments):
            arrays = [x for x in vars(twin).values() if isinstance(x, np.ndarray)]
            assert not any(array.flags.writeable for array in arrays)


def test_a_pickle_from_a_later_format_is_refused():
    with pytest.raises(ValueError, match="needs a later slowfold"):
        sf.Fold.__new__(sf.Fold).__setstate__((3, {}, {}))


def table(path):
    return (
        np.load(path) if path.suffix == ".npy" else np.genfromtxt(path, delimiter=",", names=True)
    )


@pytest.mark.parametrize("name", record.COMMANDS)
def test_the_command_writes_what_it_wrote(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(record.COMMANDS[name].split()) == 0
    if name.endswith(".json"):
        assert capsys.readouterr().out == (RELEASE / name).read_text()
        return
    new, old = table(tmp_path / name), table(RELEASE / name)
    assert new.dtype == old.dtype
    for column in old.dtype.names:
        np.testing.assert_allclose(new[column], old[column], rtol=4e-15, atol=1e-30)
