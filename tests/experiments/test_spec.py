import pytest

from polyabsorb.errors import InputError
from polyabsorb.experiments.spec import read_spec

START = 'version = 1\ntask = "delta"\n'
GOOD = START + 'vectors = "binary:2"\n'


@pytest.fixture
def cases(tmp_path):
    def read(text):
        (tmp_path / "spec.toml").write_text(text, encoding="utf-8-sig")
        return read_spec(tmp_path / "spec.toml")

    return read


def test_the_sample_expands_in_order(root):
    assert [case.vectors for case in read_spec(root / "data/samples/sweep.toml")] == [
        *(f"{kind}:{d}" for kind in ("binary", "interval") for d in (2, 3, 4)),
        *(f"random:{n},3,{seed}" for n in (4, 6) for seed in range(3)),
    ]


def test_each_case_takes_only_the_axes_it_uses(cases):
    found = cases(
        'version = 1\ntask = ["delta", "minimal"]\ntol = [0.1, 0.01]\nseeds = [4, 5, 5]\n'
        'vectors = ["binary:2", "random:3,2,{seed}"]'
    )
    assert [(case.task, case.seed, case.settings.get("tol")) for case in found] == [
        *(("delta", seed, None) for seed in (None, 4, 5)),
        *(("minimal", seed, tol) for seed in (None, 4, 5) for tol in (0.1, 0.01)),
    ]


def test_keys_follow_settings_and_file_content_but_not_spelling(cases, tmp_path):
    def key(text):
        return cases(text)[0].key

    assert key(GOOD) == key(GOOD + "time_limit = 60") != key(GOOD + "time_limit = 61")
    keys = set()
    for content in ("1,0\n0,1", "1,0\n1,1"):
        (tmp_path / "t.csv").write_text(content)
        keys.add(key(START + 'vectors = "t.csv"'))
    assert len(keys) == 2


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "version = 1"),
        (GOOD.replace("= 1", "= 2"), "version = 1"),
        ("version = ", "not valid TOML"),
        ("a = " + "[" * 50_000, "not valid TOML"),
        ("#" * 250_001, "max-spec-bytes"),
        (START, "'vectors' is missing"),
        (GOOD + "time_limt = 3", "did you mean 'time_limit'"),
        (GOOD + "[[grid]]\nseed = 3", "grid 1.*did you mean 'seeds'"),
        (GOOD + "[grid]\nnormalize = true", r"\[\[grid\]\]"),
        (GOOD.replace("delta", "detla"), "task must be one of"),
        (GOOD + "time_limit = nan", "time_limit must be"),
        (GOOD + 'normalize = "no"', "true or false"),
        (GOOD + "normalize = []", "no values"),
        (GOOD + "tol = 0.1", "no case uses 'tol'"),
        (GOOD + "seeds = [1, 2]", "no case uses 'seeds'"),
        (START + 'vectors = "binary:{d}"', "parameters does not give"),
        (
            START + 'vectors = "binary:{d}"\nparameters = {d = 2, n = 3}',
            "no case uses 'parameters.n'",
        ),
        (START + 'vectors = "binary:{d}"\nparameters = {d = {from = 1, too = 3}}', "'too'"),
        (START + 'vectors = "binery:3"', "no such file"),
        (GOOD + "seeds = {from = 0, to = 999999999999}", "max-cases"),
        (
            START + 'vectors = "random:{n},3,{seed}"\nseeds = {from = 0, to = 9999}\n'
            "parameters.n = {from = 1, to = 9999}",
            "max-cases",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_mistakes_are_named(cases, text, cause):
    with pytest.raises(InputError, match=cause):
        cases(text)
