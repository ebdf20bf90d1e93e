import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from polyabsorb.arithmetic.exact_values import exact_values
from polyabsorb.arithmetic.field_vectors import (
    FieldMatrix,
    independent_rows,
    null_space,
    parallel_classes,
    vectors_of,
)
from polyabsorb.arithmetic.grammar import Undefined
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.errors import LimitError

GAUSS = (
    "(-1+sqrt(17)+sqrt(34-2*sqrt(17))"
    "+2*sqrt(17+3*sqrt(17)-sqrt(34-2*sqrt(17))-2*sqrt(34+2*sqrt(17))))/16"
)
IDENTITIES = [
    ("cos(pi/5)", "(1+sqrt(5))/4"),
    ("sin(pi/5)", "sqrt(10-2*sqrt(5))/4"),
    ("cos(2*pi/17)", GAUSS),
    ("cos(pi/16)", "sqrt(2+sqrt(2+sqrt(2)))/2"),
    ("sqrt(5+2*sqrt(6))", "sqrt(2)+sqrt(3)"),
    ("sqrt(7)", "tan(pi/7)*tan(2*pi/7)*tan(3*pi/7)"),
    ("sqrt(11)", "tan(3*pi/11)+4*sin(2*pi/11)"),
    ("sqrt(2)*sin(46*pi/180)", "sin(pi/180)+cos(pi/180)"),
    ("sqrt(3)*cos(pi/960)", "cos(161*pi/960)+cos(159*pi/960)"),
    ("sqrt(2-2*cos(pi/7))", "2*sin(pi/14)"),
    ("cos(0.3)^2", "1-sin(0.3)^2"),
    ("cos(0.6)", "4*cos(0.2)^3-3*cos(0.2)"),
    ("sin(1+pi/3)", "(sin(1)+sqrt(3)*cos(1))/2"),
    ("sqrt(1-cos(2)^2)", "sin(2)"),
    ("1/(cos(1)+cos(pi/7))*(cos(1)+cos(pi/7))", "27^(1/3)-2"),
]


@pytest.mark.parametrize("pair", IDENTITIES)
def test_known_identities_are_found_in_either_order_and_a_tiny_error_is_seen(pair):
    for first, second in (pair, pair[::-1]):
        a, b, off = exact_values([first, second, f"{second}+1e-80"])
        assert a == b and hash(a) == hash(b) and a < off and a != -b


ALGEBRAIC = st.recursive(
    st.sampled_from(["1", "2", "3", "5", "cos(pi/5)", "sin(pi/8)", "tan(pi/12)", "cos(2*pi/7)"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("sqrt({})".format, inner)
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(ALGEBRAIC, ALGEBRAIC)
def test_arithmetic_agrees_with_doubles_and_its_text_reads_back(first, second):
    try:
        a, b = exact_values([first, second])
        again, square_root, size = exact_values([str(a), f"sqrt(({first})^2)", first])
    except (Undefined, LimitError):
        assume(False)
    x, y = (eval(text, vars(math).copy()) for text in (first, second))
    assert float(a * b - a) == pytest.approx(x * y - x, abs=1e-7)
    assert not b or (a / b * b == a and float(a / b) == pytest.approx(x / y, abs=1e-7))
    assert again == size and square_root == size * size.sign and a.is_algebraic


def test_an_unknown_relation_is_undecided_and_named():
    a, b = exact_values(["cos(1)*cos(sqrt(2))-sin(1)*sin(sqrt(2))", "cos(1+sqrt(2))"])
    with pytest.raises(Undecidable, match=r"cannot decide whether .*tan\(1/2\)"):
        bool(a - b)
    assert a < b + Fraction(1, 10**500)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("cos(pi/1009)", "max-field-degree"),
        ("cos(pi/10^90)", "max-field-degree"),
        ("2^(1/2^99)", "max-field-degree"),
        ("9^9^9^9", "max-formula-bits"),
        ("pi^10^100", "max-formula-bits"),
        ("(1+pi+cos(1)+cos(pi^2)+cos(pi^3))^999", "max-f"),
        ("(pi^999-1)*(tan(1)^300-1)*((2^pi)^999-1)/((pi-1)*(2^pi-1)*(tan(1)-1))", "max-f"),
        ("1/(3^9999+cos(pi/960))", "max-formula-work"),
        ("2^(pi*10^200)", "max-exponent"),
        ("+".join(f"{k}^pi" for k in range(2, 40)), "max-free-numbers"),
    ],
)
def test_a_short_formula_cannot_ask_for_much_work(text, limit):
    with pytest.raises(LimitError, match=limit):
        vectors_of(((text,),))


def test_sums_of_roots_merge_over_a_field():
    golden, other = exact_values(["(1+sqrt(5))/2", "sqrt(5)"])
    total = RootSum([(golden, 1), (golden * golden * golden, 1), (golden * golden, 2), (other, 1)])
    assert len(total.terms) == 3 and total.rational is None
    value = eval(str(total * total), vars(math).copy())
    low, high = (total * total).bounds(300)
    assert 0 < high - low < Fraction(1, 2**280) and float(low) == pytest.approx(value)
    assert RootSum([(other * other * 5, 1)]).rational == 5


ENTRIES = st.sampled_from(["0", "0", "1", "-1", "sqrt(5)", "cos(pi/5)", "2*cos(pi/5)-1", "sqrt(2)"])


@settings(max_examples=40)
@given(st.lists(st.tuples(ENTRIES, ENTRIES, ENTRIES), min_size=3, max_size=4))
def test_linear_algebra_agrees_with_numpy(cells):
    vectors = vectors_of(tuple(cells))
    rows, floats = vectors.directions, vectors.directions.astype(float)
    rank = np.linalg.matrix_rank(floats, tol=1e-9)
    normals = null_space(rows, vectors.field)
    assert len(independent_rows(rows)) == rank == 3 - len(normals)
    assert not any((rows @ normals.T).flat)
    classes = parallel_classes(rows)
    for a, b in np.argwhere(np.outer(floats.any(axis=1), floats.any(axis=1))):
        assert (classes[a] == classes[b]) == (np.abs(np.cross(floats[a], floats[b])).max() < 1e-9)
    if rank:
        kept = vectors.subset(vectors.longest_of_lines(range(len(rows))))
        axes, inside = kept.in_own_basis()
        assert np.allclose(inside.units @ axes.units, kept.units)
        assert np.allclose(axes.units @ axes.units.T, np.eye(rank))
    if len(independent_rows(rows[:3])) == 3:
        matrix, right = FieldMatrix(rows[:3]), FieldMatrix(rows.T)
        assert matrix * matrix.solve(right) == right
