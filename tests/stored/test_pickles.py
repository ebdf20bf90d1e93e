import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from runpy import run_path

import pytest

import polyabsorb as pa

HERE = Path(__file__).parent
SAMPLES = run_path(str(HERE / "make_samples.py"))
MAKERS, use = SAMPLES["MAKERS"], SAMPLES["use"]
RELEASES = ["2.0", "3.0", "4.0"]

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")

WORDING = {"to_table", "text", "stop_text"}
"""No contract."""
GONE = {"bracketed", "certificate_of"}
"""The changelog has their upgrade steps."""
CORRECTED = {("2.0", "minimal-thin"): {"constraints": "4"}}
"""Wrong answers. The first coordinate of that set reaches 3, where 2.0's constraints let it 4.6."""


def frozen(release, name):
    with zipfile.ZipFile(HERE / "samples" / f"release-{release}.zip") as archive:
        return archive.read(name)


def frozen_names(release):
    with zipfile.ZipFile(HERE / "samples" / f"release-{release}.zip") as archive:
        return [name.removesuffix(".json") for name in archive.namelist() if name.endswith(".json")]


def agree(now, then):
    if isinstance(then, list) and isinstance(now, list):
        return len(now) == len(then) and all(map(agree, now, then))
    if isinstance(then, float) and isinstance(now, float):
        return now == pytest.approx(then, rel=1e-6, abs=1e-9, nan_ok=True)
    return now == then


def changed(now, then):
    return {
        name: (now.get(name), answer)
        for name, answer in then.items()
        if name not in WORDING | GONE and not agree(now.get(name), answer)
    }


@pytest.mark.parametrize(("release", "name"), [(r, n) for r in RELEASES for n in frozen_names(r)])
def test_a_released_pickle_gives_the_answers_that_it_gave(release, name):
    then = json.loads(frozen(release, f"{name}.json"))
    then |= CORRECTED.get((release, name), {})
    if name == "polytope-sum":  # A whole edge ties, and earlier questions decided among its points.
        del then["support_point"]
    loaded = pickle.loads(frozen(release, f"{name}.new.pickle"))
    again = PublicNamesOnly(io.BytesIO(pickle.dumps(loaded))).load()
    assert repr(loaded)
    assert not changed(use(loaded), then)
    assert not changed(use(again), then)
    used = pickle.loads(frozen(release, f"{name}.used.pickle"))
    if not hasattr(used, "step"):  # Using an online rule moves it on.
        assert not changed(use(used), then)


def test_an_old_pickle_opens_before_anything_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).minimal.exact_set.n_vertices)"
    stored = frozen("2.0", "comparison-plane.used.pickle")
    run = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True)
    assert run.stdout.strip() == b"8", run.stderr


def test_an_enclosure_that_is_pickled_again_opens_before_anything_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).outer.is_bounded)"
    stored = pickle.dumps(pickle.loads(frozen("3.0", "minimal-enclosed.new.pickle")))
    run = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True)
    assert run.stdout.strip() == b"True", run.stderr


def test_a_stored_enclosure_still_holds_the_minimal_set_and_proves_its_bounds():
    old = pickle.loads(frozen("3.0", "minimal-enclosed.new.pickle"))
    verdict, solved = pa.verify(old.certificate, against=old.vectors), pa.minimal_set(old.vectors)
    assert (verdict.valid, verdict.lower, verdict.upper) == (True, old.lower, old.upper)
    assert not old.converged and old.lower < solved.upper < old.upper
    with pytest.warns(pa.DataWarning, match="outer polytope answers"):
        assert old.contains(solved.inner_points).all()


def test_a_pickle_of_a_later_release_says_so():
    function, (name, version, state) = pa.delta("binary:2").__reduce__()
    for later in ((name, version + 1, state), ("Novelty", 1, {})):
        with pytest.raises(pa.InputError, match="later release"):
            function(*later)


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        plain = module in ("builtins", "decimal", "fractions") or module.split(".")[0] == "numpy"
        assert plain or (module, name) == ("polyabsorb", "_unpickle")
        return super().find_class(module, name)


@pytest.mark.parametrize("name", MAKERS)
def test_a_new_pickle_is_plain_data_and_gives_the_same_answers(name):
    result = MAKERS[name]()
    use(result)
    loaded = PublicNamesOnly(io.BytesIO(pickle.dumps(result))).load()
    assert repr(loaded) == repr(result) or hasattr(result, "step")
    assert not changed(use(loaded), use(result))


def test_a_pickle_of_release_1_opens_whole_or_says_at_once_why_not():
    opened = set()
    with zipfile.ZipFile(HERE / "samples" / "release-1.0.zip") as archive:
        for name in archive.namelist():
            try:
                loaded = pickle.loads(archive.read(name))
            except pa.InputError as error:
                assert "cannot be carried over" in str(error) and "1.0" in str(error)
            else:
                assert repr(loaded) and use(loaded)
                opened.add(name.removesuffix(".pickle"))
    assert {"signing", "balancer", "schedule"} <= opened and "minimal" not in opened


@pytest.mark.parametrize("stored", ["2.0", "3.0", "4.0"])
@pytest.mark.parametrize("name", ["searched", "tol-0", "zonotope", "parts", "thin"])
def test_a_reopened_minimal_set_still_proves_itself(stored, name, monkeypatch):
    monkeypatch.delattr("polyabsorb.minimal.search.rounds.Search.step")  # Nothing is solved again.
    found = pickle.loads(frozen(stored, f"minimal-{name}.new.pickle"))
    found = pickle.loads(pickle.dumps(found))
    exact = found.exact_set
    verdict = pa.verify(found.certificate, against=found.vectors)
    assert (verdict.valid, verdict.radius_squared) == (True, exact.radius_squared)
    last = exact.n_vertices - 1
    if name != "thin":  # Its walks are too long to write out.
        end = exact.witness(last, 1e-4).steps().sum(axis=0)
        assert end == pytest.approx(exact.vertices[last], abs=1e-3 * found.upper)
    assert exact.vertices[last] in found and 1.01 * exact.vertices[last] not in found
