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

FOLDERS = [Path(__file__).parent / name for name in ("9d6e140", "format-2", "structures")]
WRITTEN = [path for folder in FOLDERS for name in record.COMMANDS for path in folder.glob(name)]
each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def opened(folder, name):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


@pytest.fixture(scope="module")
def fresh():
    return dict(record.objects())


def assert_same_fields(thing, want):
    """A field that was not stored is computed now, on a CPU that may round the last bit apart."""
    lazy = {"eigenvalues", "covariance"} - set(vars(thing) if hasattr(thing, "__dict__") else ())
    got = record.described(thing)
    for name in lazy & set(want):
        if got[name][0] in ("c", "f") and name not in getattr(thing, "_fields", ()):
            values = [np.array(x[name][2], complex) for x in (got, want)]
            np.testing.assert_allclose(*values, rtol=2e-15, atol=0)
            got[name] = want[name]
    assert got == want


@pytest.mark.parametrize("state", ["unread", "read", "protocol 0"])
@each_folder
def test_every_pickle_opens_with_every_field(folder, state):
    pickles, fields = opened(folder, "objects"), json.loads((folder / "fields.json").read_text())
    assert set(pickles) == set(fields)
    for name, versions in pickles.items():
        thing = pickle.loads(versions[state])
        assert type(thing) is getattr(sf, fields[name]["type"])
        again = pickle.loads(pickle.dumps(thing))
        assert_same_fields(thing, fields[name])
        assert_same_fields(again, fields[name])


@pytest.mark.parametrize("digits", [None, 30])
@each_folder
def test_opened_objects_still_work(folder, fresh, digits):
    pickles = opened(folder, "objects")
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
            use(x).astype(complex) for x in (pickle.loads(pickles[key]["unread"]), fresh[key])
        )
        np.testing.assert_allclose(old, new, rtol=1e-13, atol=1e-30)
    with pytest.raises(ValueError, match='noise="position"'):
        pickle.loads(pickles["unrealizable dynamics"]["read"]).simulate([1], [0, 0])


def test_a_stored_internal_state_stays_one(fresh):
    old = pickle.loads(opened(FOLDERS[2], "objects")["internal dynamics"]["read"])
    want = fresh["internal dynamics"].transition(3).matrix
    np.testing.assert_allclose(old.transition(3).matrix, want, rtol=0, atol=1e-14)
    assert sf.Network.from_file(FOLDERS[2] / "free.toml") == fresh["rigid network"]


@pytest.mark.parametrize(("folder", "count"), list(zip(FOLDERS, (15, 21, 24), strict=True)))
def test_functions_and_classes_open(folder, count):
    critical_coupling, roots, eigenvalues, *rest = opened(folder, "callables")
    assert (critical_coupling, roots) == (sf.critical_coupling, sf.quartic.roots)
    assert eigenvalues(0.01).tolist() == sf.Oscillators(0.3, 1).eigenvalues(0.01).tolist()
    assert len(rest) == count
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
        if not isinstance(thing, tuple):
            arrays = [x for x in vars(twin).values() if isinstance(x, np.ndarray)]
            assert not any(array.flags.writeable for array in arrays)


def test_a_pickle_from_a_later_format_is_refused():
    with pytest.raises(ValueError, match="needs a later slowfold"):
        sf.Fold.__new__(sf.Fold).__setstate__((3, {}, {}))


def table(path):
    return (
        np.load(path) if path.suffix == ".npy" else np.genfromtxt(path, delimiter=",", names=True)
    )


@pytest.mark.parametrize("path", WRITTEN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_command_writes_what_it_wrote(path, tmp_path, monkeypatch, capsys):
    name = path.name
    monkeypatch.chdir(tmp_path)
    for model, text in record.MODELS.items():
        Path(model).write_text(text)
    assert main(record.COMMANDS[name].split()) == 0
    if name.endswith(".json"):
        new, old = json.loads(capsys.readouterr().out), json.loads(path.read_text())
        assert list(new.items())[: len(old)] == list(old.items())
        assert set(new) - set(old) <= {"k_range", "stable_ranges", "valid_ranges"}
        return
    new, old = table(tmp_path / name), table(path)
    assert new.dtype == old.dtype
    for column in old.dtype.names:
        np.testing.assert_allclose(new[column], old[column], rtol=4e-15, atol=1e-30)
