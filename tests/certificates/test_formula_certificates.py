"""Version 3 for sets of formulas, and bounds that floats cannot hold."""

import json
import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import cache
from pathlib import Path

import flint
import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.arithmetic.balls import ball_precision

GOLDEN = "(1+sqrt(5))/2"
ICOSAHEDRON = ";".join(
    ",".join(np.roll(["0", sign, GOLDEN], k)) for k in range(3) for sign in ("1", "-1")
)
FOUR = "1,0,0;sqrt(2)/2,sqrt(2)/2,0;1/2,sqrt(3)/2,0;0,1,1"
SAMPLES = Path(__file__).parent / "samples"


def tilted(degrees):
    c, s = f"cos({degrees}*pi/180)", f"sin({degrees}*pi/180)"
    return f"1,0,0;{c},{s},0;0,{c},{s}"


@cache
def solved(source, normalize=False):
    return pa.minimal_set(source, normalize=normalize)


def proof(source, normalize=False):
    return json.loads(json.dumps(solved(source, normalize).certificate))


@pytest.mark.parametrize(
    ("source", "normalize", "count", "radius"),
    [
        *((f"polygon:{n}", False, 2 * n, 1 / math.sin(math.pi / (2 * n))) for n in (4, 5, 29, 30)),
        ("root:H3", False, 120, 7.604789),
        ("root:H4", False, 14_400, (332 + 144 * 5**0.5) ** 0.5),
        (ICOSAHEDRON, True, 80, 5.330704256),
        (FOUR, False, 40, 16.119670265),
        ("1,0;cos(0.3),sin(0.3)", False, 6, 1 / math.sin(0.15)),
    ],
)
def test_known_sets_are_proved(source, normalize, count, radius):
    found = solved(source, normalize)
    assert found.certified and found.exact_set.n_vertices == len(found.exact_set.vertices) == count
    assert found.lower == pytest.approx(radius, rel=1e-7) == found.upper
    verdict = pa.verify(proof(source, normalize), against=source, normalize=normalize)
    assert verdict.matches and verdict.n_vertices == count
    if "0.3" in source:
        assert verdict.radius_squared is None
    else:
        names = {"sqrt": math.sqrt, "cos": math.cos, "pi": math.pi}
        assert eval(verdict.radius_squared, names) == pytest.approx(found.upper**2)


@pytest.mark.parametrize(
    ("source", "normalize"),
    [
        (tilted(1), False),
        (tilted(72), False),
        (FOUR, True),
        ("1,0,1,0;cos(pi/7),sin(pi/7),1,0;1,2,1+sqrt(2),0;0,0,0,pi", True),
        ("1,1,0,0;1,sqrt(sqrt(2)),1,0;2,1+sqrt(sqrt(2)),1,0;0,0,0,1", False),
        ("1,0,0;cos(0.3),sin(0.3),0;0,cos(0.7),sin(0.7);1,1,pi", False),
    ],
)
def test_proved_sets_agree_with_floats_and_with_greedy(source, normalize):
    found = solved(source, normalize)
    rough = pa.minimal_set(pa.VectorSet(found.vectors, rank_tol=1e-9))
    assert found.certified and pa.verify(proof(source, normalize)).valid
    assert rough.lower * (1 - 1e-9) <= found.upper and found.lower <= rough.upper * (1 + 1e-9)
    exact = found.exact_set
    for vertex in (0, exact.n_vertices - 1):
        spelled = [eval(text, vars(math).copy()) for text in exact.coordinates(vertex)]
        assert np.allclose(spelled, exact.vertices[vertex], atol=1e-6 * found.upper)
        if found.upper < 100:
            end = exact.witness(vertex).steps().sum(axis=0)
            assert np.allclose(end, spelled, atol=1e-5 * found.upper)


def test_the_frozen_sample_still_verifies():
    certificate = pa.read_certificate(SAMPLES / "v3-formulas.json")
    source = (
        ICOSAHEDRON.replace(";", ",0,0;")
        + ",0,0;0,0,0,1,0;0,0,0,cos(pi/3),sin(pi/3);0,0,0,-1,sqrt(3)"
    )
    verdict = pa.verify(certificate, against=source, normalize=True)
    assert verdict.matches and verdict.n_vertices == 80 * 6
    assert verdict.lower == pytest.approx(math.hypot(5.330704256, 2))


def _respelled(old, new, everywhere=True):
    def change(c):
        c["formulas"] = json.loads(
            json.dumps(c["formulas"]).replace(old, new, -1 if everywhere else 1)
        )

    return change


def _symmetries(change):
    return lambda c: change(c["minimal"][0]["symmetries"])


def _swap(rows):
    for row in rows[1:]:
        row[0], row[1] = row[1], row[0]


TAMPERS = [
    ("polygon:5", _respelled("cos(pi/5)", "cos(3*pi/5)")),  # The other root of 4x² − 2x − 1.
    ("root:H3", _respelled("sqrt(5)", "(-sqrt(5))", False)),
    (ICOSAHEDRON, _respelled("sqrt(5)", "(-sqrt(5))")),
    (FOUR, _respelled("sqrt(3)", "(-sqrt(3))")),
    ("polygon:5", _respelled("cos(pi/5)", "cos(pi/5)+1e-40")),
    (ICOSAHEDRON, _respelled(GOLDEN, GOLDEN + "+1e-40", False)),
    (FOUR, _respelled('"0"', '"1e-40"', False)),
    (FOUR, _respelled("sqrt(3)/2", "sqrt(3)/2+1e-40")),
    (FOUR, _respelled("sqrt(3)", "sqrt(-3)")),
    (FOUR, _respelled("sqrt(3)", "__import__('os')")),
    (FOUR, _respelled('"1"', "1")),
    (FOUR, lambda c: c["formulas"][0].pop()),
    (FOUR, lambda c: c["formulas"].append(["1", "1", "sqrt(2)"])),
    (FOUR, lambda c: c["formulas"].append(["1+1e-40*1", "0", "0"])),
    (FOUR, lambda c: c.update(normalized=True)),
    (FOUR, lambda c: c.update(normalized=0)),
    (FOUR, lambda c: c.update(version=2)),
    (FOUR, lambda c: c.update(parts=[{"vectors": [0, 1, 2]}, {"vectors": [3]}])),
    (FOUR, lambda c: c["parts"][0]["vectors"].append(0)),
    (FOUR, lambda c: c.update(radius_squared=c["radius_squared"] + "+1e-40")),
    (FOUR, lambda c: c.update(radius_squared="sqrt(")),
    (ICOSAHEDRON, _symmetries(_swap)),
    (ICOSAHEDRON, _symmetries(lambda rows: rows.pop(7))),
    ("1,0;cos(0.3),sin(0.3)", lambda c: c.update(radius_squared="44")),
]


@pytest.mark.parametrize(("source", "tamper"), TAMPERS)
def test_a_changed_certificate_is_not_valid(source, tamper):
    certificate = proof(source)
    assert certificate["version"] == 3
    tamper(certificate)
    assert not pa.verify(certificate).valid


def test_another_spelling_of_the_radius_is_valid():
    assert pa.verify(proof("polygon:5") | {"radius_squared": "6+2*sqrt(5)"}).valid


@pytest.mark.parametrize("text", ["cos(pi/10007)", "9^9^9^9", "2^(pi*10^99)", "1+" * 100 + "1"])
def test_a_formula_that_asks_for_too_much_is_refused(text):
    certificate = proof("polygon:5")
    certificate["formulas"][1][0] = text
    with pytest.raises(pa.LimitError):
        pa.verify(certificate)


def test_against_compares_values_and_not_spellings():
    rows = ["-1,0", "(1+sqrt(5))/4,sqrt(10-2*sqrt(5))/4", "0,0", "1/2,0"]
    rows += [f"cos({k}*pi/5),sin({k}*pi/5)" for k in (7, 4, 3)]
    same, certificate = ";".join(rows), proof("polygon:5")
    assert pa.verify(certificate, against=same).matches
    for other, cause in [
        (same.replace("(1+sqrt(5))/4", "(1+sqrt(5))/4+1e-40"), "no vector along vector 1"),
        (same.replace("-1,0", "-(1+1e-40),0"), "another length"),
        (";".join(rows[:-1]), "the given set has no vector"),
        ("polygon:251", "no vector along"),
        ("binary:2", "no vector along"),
    ]:
        assert cause in pa.verify(certificate, against=other).reason
    assert not pa.verify(proof("binary:2"), against="1,0;0,1;1,1+sqrt(2)*1e-40").valid
    assert "normalize" in pa.verify(proof(ICOSAHEDRON, True), against=ICOSAHEDRON).reason
    assert "(cos(pi/5), sin(pi/5))" in str(pa.verify(certificate))


def test_a_radius_past_the_range_of_floats_is_printed():
    certificate = pa.read_certificate(SAMPLES / "v2-root-a2.json")
    certificate |= {"lengths_squared": ["25e618"] * 6, "radius_squared": None}
    verdict = pa.verify(certificate | {"lower": "1e310", "upper": "1e310"})
    assert "1e+310" in str(verdict) and "inf" not in str(verdict)
    assert 1e308 < verdict.lower < verdict.upper


@pytest.mark.parametrize(
    ("name", "square"),
    [("v2-binary-3", 155), ("v3-binary-3", 155), ("v2-root-a2", 8), ("v1-square", 2)],
)
def test_a_bound_with_200_digits_is_judged_by_all_of_them(name, square):
    certificate = pa.read_certificate(SAMPLES / f"{name}.json")
    certificate = {key: value for key, value in certificate.items() if key != "exact_set"}
    root = Context(300).sqrt(square)
    below, above = (str(Context(200, way).plus(root)) for way in (ROUND_FLOOR, ROUND_CEILING))
    assert pa.verify(certificate | {"lower": below, "upper": above}).valid
    assert not pa.verify(certificate | {"lower": above}).valid
    assert not pa.verify(certificate | {"upper": below}).valid


def test_an_equality_that_cannot_be_decided_is_named_and_the_floats_are_solved():
    source = "1,0;1,2^(1/3)*4^(1/3)/2;0,1"  # Only the proof needs to know that this is binary:2.
    found = pa.minimal_set(source)
    assert not found.certified and "cannot decide whether" in found.not_certified_because
    assert found.converged and "float data" in str(found.input)
    assert found.lower == pytest.approx(10**0.5) and pa.read_vectors(source).is_exact


def turned_b3(zero, square):
    """The claim that G² is `square` for B3, turned by the angle whose half has the tangent `zero`.

    A checker that gives both `zero` and its negative a sign adds up a point that is no vertex.
    """
    cos, sin = f"(1-({zero})**2)/(1+({zero})**2)", f"2*({zero})/(1+({zero})**2)"
    rows = [(1, 0, 0), (1, -1, 0), (1, 1, 0), (1, 0, 1), (1, 0, -1)]
    rows += [(0, 1, 0), (0, -1, 1), (0, -1, -1), (0, 0, 1)]
    return proof("root:H3") | {
        "formulas": [
            [f"({x})*{cos}+({y})*{sin}", f"({y})*{cos}-({x})*{sin}", str(z)] for x, y, z in rows
        ],
        "parts": [{"vectors": list(range(len(rows)))}],
        "lower": "0",
        "upper": "9",
        "n_vertices": 48,
        "radius_squared": str(square),
    }


@pytest.mark.parametrize(
    "zero", ["1**pi-1", "1-1**sqrt(2)", "0**pi", "sin(1**pi-1)", "2**(pi-pi)-1"]
)
def test_a_zero_in_disguise_has_no_sign(zero):
    assert [square for square in range(36) if pa.verify(turned_b3(zero, square)).valid] == [35]


@pytest.mark.parametrize("zero", ["2**(1/3)*4**(1/3)-2", "2**pi*2**(-pi)-1"])
def test_a_sign_that_cannot_be_decided_proves_nothing(zero):
    for square in 27, 35:
        verdict = pa.verify(turned_b3(zero, square))
        assert not verdict.valid and "cannot decide whether" in verdict.reason


def test_a_long_bound_needs_no_formula_for_the_radius():
    with ball_precision(1000):
        radius = Decimal((1 / (flint.arb(15) / 100).sin()).str(250, radius=False))
    below, above = (str(Context(200, way).plus(radius)) for way in (ROUND_FLOOR, ROUND_CEILING))
    certificate = proof("1,0;cos(0.3),sin(0.3)")
    assert pa.verify(certificate | {"lower": below, "upper": above}).valid
    assert not pa.verify(certificate | {"lower": above}).valid
