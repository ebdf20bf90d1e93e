"""Matrices as other programs print, construct and save them are read rightly or refused."""

import io
import json
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from polyabsorb import DataWarning, InputError, LimitError, read_polytope, read_vectors
from polyabsorb.tables.sequences import read_sequence_chunks

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.errors.DataWarning")

WHOLE = ((2, 0), (-1, 3), (5, 4))
HALF = ((2, 0), (F(-1, 2), 3), (5, 4))
ROWS = "  2  0\n -1  3\n  5  4\n"
LISTS = "[[2,0],[-1,3],[5,4]]"
R_PRINT = "     [,1] [,2]\n[1,]    2    0\n[2,]   -1    3\n[3,]    5    4\n"
BARS = "| 2  0 |\n     | -1 3 |\n     | 5  4 |\n"
TEX = r"2 & 0 \\ -1 & 3 \\ 5 & 4"
PMATRIX = rf"\begin{{pmatrix}} {TEX} \end{{pmatrix}}"

AS_WHOLE = [
    # MATLAB and Octave
    f"T =\n\n{ROWS}",
    f">> T\n\nT =\n\n{ROWS}\n>> ",
    f">> T = [2 0\n-1 3\n5 4]\nT =\n{ROWS}",
    ">> T = [2 0; -1 3; 5 4];",
    f"T =\n\n  3×2 int32 matrix\n\n{ROWS}",
    f"T = 3×2\n{ROWS}",
    f"octave:2> T\nT =\n\n{ROWS}",
    "T =\n   1.0e-03 *\n 2000 0\n -1000 3000\n 5000 4000",
    "T =\n\n   1.0e+02 *\n\n 0.0200 0\n -0.0100 0.0300\n 0.0500 0.0400",
    "T =\nCommon scale factor is 10\n 0.2 0\n -0.1 0.3\n 0.5 0.4",
    "T =\n  Column 1\n 2\n -1\n 5\n  Column 2\n 0\n 3\n 4\n",
    "T =\n 1.0e+01 *\n Column 1:\n .2\n -.1\n .5\n Column 2:\n 0\n .3\n .4\n",
    "T =\n \n[ 2, 0]\n[-1, 3]\n[ 5, 4]\n",
    f"# Created by Octave 9\n# name: T\n# type: matrix\n# rows: 3\n# columns: 2\n{ROWS}",
    "[[2;-1;5], [0;3;4]]",
    "[[2;-1;5] [0;3;4]]",
    "[[2 0]; [-1 3]; [5 4]]",
    "[[2 0; -1 3]; 5 4]",
    "[[2; -1], [0; 3]; 5, 4]",
    "{[2;0], [-1;3], [5;4]}",
    "T = sym([2 0; -1 3; 5 4]);",
    "T = [2 0 % first\n -1 3; ...\n 5 4];",
    # Julia
    f"3×2 Matrix{{Int64}}:\n{ROWS}",
    f"julia> T'\n3×2 adjoint(::Matrix{{Int64}}) with eltype Int64:\n{ROWS}",
    f"3×2 Array{{Int64,2}}:\n{ROWS}",
    "3×2 SparseMatrixCSC{Int64, Int64} with 5 stored entries:\n 2 ⋅\n -1 3\n 5 4",
    "3-element Vector{Vector{Int64}}:\n [2, 0]\n [-1, 3]\n [5, 4]",
    "3-element Vector{Tuple{Int64, Int64}}:\n (2, 0)\n (-1, 3)\n (5, 4)",
    "const T = Int64[2 0; -1 3; 5 4]",
    "[2; -1; 5;; 0; 3; 4]",
    "hcat([2, -1, 5], [0, 3, 4])",
    "matrix(QQ, [2 0; -1 3; 5 4])",
    "ZZ[2 0; -1 3; 5 4]",
    # R
    R_PRINT,
    f"> T <- matrix(c(2, -1, 5,\n+ 0, 3, 4), 3)\n> T\n{R_PRINT}",
    "      x y\n[1,]  2 0\n[2,] -1 3\n[3,]  5 4",
    "  [,1] [,2]\na    2    0\nb   -1    3\nc    5    4",
    "  [,1] [,2]\n7    2    0\n8   -1    3\n9    5    4",
    "     [,1]\n[1,] 2\n[2,] -1\n[3,] 5\n     [,2]\n[1,] 0\n[2,] 3\n[3,] 4",
    "      x\n[1,] 2\n[2,] -1\n[3,] 5\n     y\n[1,] 0\n[2,] 3\n[3,] 4",
    '3 x 2 sparse Matrix of class "dgCMatrix"\n\n[1,]  2 .\n[2,] -1 3\n[3,]  5 4',
    "  V1 V2\n1  2  0\n2 -1  3\n3  5  4",
    "> d\n  V1 V2\n1  2  0\n2 -1  3\n3  5  4",
    "# A tibble: 3 × 2\n      x     y\n  <dbl> <dbl>\n1     2     0\n2    -1     3\n3     5     4",
    "T <- matrix(c(2, -1, 5, 0, 3, 4), nrow = 3)",
    "matrix(c(2, -1, 5, 0, 3, 4), ncol=2)",
    "matrix(c(2, -1, 5, 0, 3, 4), 3, 2)",
    "matrix(data = c(2, 0,\n -1, 3,\n 5, 4), ncol = 2, byrow = TRUE)",
    "matrix(nrow = 3, c(2, -1, 5, 0, 3, 4))",
    "matrix(c(2, 0, -1, 3, 5, 4), 3, 2, TRUE, dimnames = list(NULL, c('x', 'y')))",
    "[(2,0) (-1,3) (5,4)]",
    "o1 = {{2, 0}, {-1, 3}, {5, 4}}\n\no1 : List",
    "rbind(c(2, 0), c(-1, 3), c(5, 4))",
    "cbind(x = c(2, -1, 5), y = c(0, 3, 4))",
    "structure(c(2, -1, 5, 0, 3, 4), dim = 3:2)",
    "structure(c(2L, -1L, 5L, 0L, 3L, 4L), .Dim = c(3L, 2L))",
    # Sage
    "[ 2  0]\n[-1  3]\n[ 5  4]",
    "[ 2| 0]\n[--+--]\n[-1| 3]\n[ 5| 4]",
    f"sage: T = matrix(ZZ, {LISTS}); T\n[ 2  0]\n[-1  3]\n[ 5  4]",
    "sage: T = matrix([[2,0],\n....: [-1,3],[5,4]])",
    f"Matrix(QQ, 3, 2, {LISTS}, sparse=True)",
    "matrix(QQ, 3, 2, [2, 0, -1, 3, 5, 4])",
    "matrix(ZZ, 3, [2, 0, -1, 3, 5, 4])",
    "matrix(ZZ, [2, 0, -1, 3, 5, 4], ncols=2)",
    "column_matrix([[2, -1, 5], [0, 3, 4]])",
    "[vector([2, 0]), vector(QQ, [-1, 3]), vector((5, 4))]",
    # Macaulay2
    BARS,
    f"i1 : T = matrix{{{{2,0}},{{-1,3}},{{5,4}}}}\n\no1 = {BARS}\n"
    "              3       2\no1 : Matrix ZZ  <-- ZZ\n\ni2 : ",
    "{1} | 2  0 |\n{1} | -1 3 |\n{2} | 5  4 |",
    "-- T\nT = matrix {{2, 0}, {-1, 3}, {5, 4}}",
    "matrix(QQ, {{2, 0}, {-1, 3}, {5, 4}})",
    # Maple
    f"T := Matrix({LISTS}):",
    f"Matrix(3, 2, {LISTS}, datatype = anything, storage = rectangular, shape = []);",
    "<<2, -1, 5>|<0, 3, 4>>",
    "T := <<2|0>, <-1|3>, <5|4>>;",
    "<2, 0; -1, 3; 5, 4>",
    "<2, -1, 5 | 0, 3, 4>",
    "{<2, 0>, <-1, 3>, <5, 4>}",
    "     [ 2    0]\n     [       ]\nT := [-1    3]\n     [       ]\n     [ 5    4]",
    # LaTeX
    PMATRIX,
    f"\\[\nT = {PMATRIX}.\n\\]",
    rf"$$\mathbf{{T}} = \begin{{bmatrix*}}[r] {TEX} \\ \end{{bmatrix*}}$$",
    rf"\left(\begin{{array}}{{r|r}} {TEX} \end{{array}}\right)",
    rf"\left[\begin{{matrix}}{TEX}\end{{matrix}}\right]",
    "\\begin{equation}\n\\begin{pmatrix} \\phantom{-}2 & 0 \\\\[2pt] % a\n - 1 &\n 3 \\cr 5 & 4"
    "\\end{pmatrix}\n\\end{equation}",
    r"\begin{tabular}{cc} x & y \\ \hline $2$ & $0$ \\ $-1$ & 3 \\ 5 & 4 \end{tabular}",
    r"T = \{(2, 0), (-1, 3), (5, 4)\}",
    r"\left\{\begin{pmatrix}2\\0\end{pmatrix}, \begin{pmatrix}-1\\3\end{pmatrix},"
    r"\begin{pmatrix}5\\4\end{pmatrix}\right\}",
    # Others
    "⎡2   0⎤\n⎢     ⎥\n⎢-1  3⎥\n⎢     ⎥\n⎣5   4⎦",
    f">>> T\narray({LISTS})",
    f"In [3]: T\nOut[3]: \narray({LISTS}, dtype=int32)",
    "Out[1]= {{2, 0}, {-1, 3}, {5, 4}}",
    "{{2, 0}, {-1, 3}, {5, 4}} // MatrixForm",
    "np.column_stack([[2, -1, 5], [0, 3, 4]])",
    "gap> T;\n[ [ 2, 0 ], [ -1, 3 ], [ 5, 4 ] ]",
    "Matrix(Integers(), 3, 2, [2, 0, -1, 3, 5, 4]);",
    "(2;0), (-1;3), (5;4)",
    "(2,0);(-1,3);(5,4)",
    f"2\n3\n{ROWS}",
    f"2 rbox 3 D2\n3\n{ROWS}",
    f"3\n{ROWS}",
    "%%MatrixMarket matrix array integer general\n% T\n3 2\n2\n-1\n5\n0\n3\n4\n",
]
AS_HALF = [
    "T =\n   2     0\n  -1/2   3\n   5     4",
    "3×2 Matrix{Rational{Int64}}:\n  2//1  0//1\n -1//2  3//1\n  5//1  4//1",
    "Rational{Int64}[2 0; -1//2 3; 5 4]",
    "[2 0 // first\n -1//2 3\n 5 4]",
    "2//1\t0//1\n-1//2\t3//1\n5//1\t4//1",
    "[   2    0]\n[-1/2    3]\n[   5    4]",
    "| 2   0 |\n| -.5 3 |\n| 5   4 |",
    *(
        rf"\begin{{pmatrix}} 2 & 0 \\ {half} & 3 \\ 5 & 4 \end{{pmatrix}}"
        for half in (
            r"-\frac{1}{2}",
            r"- \tfrac12",
            r"\dfrac{-1}{2}",
            r"-\frac{\sqrt{4}}{4}",
            r"-\frac{1}{\sqrt{2} \cdot \sqrt2}",
            r"-\frac{1}{4} \sqrt{4}",
            r"-\frac{1 + \sqrt{9}}{8}",
            r"-5 \times 10^{-1}",
            r"-\cos(\frac{\pi}{3})",
        )
    ),
]
REFUSED = [
    ("3×2 Matrix{Int64}:\n 2 0\n ⋮\n 5 4", "cut short"),
    ("3×9 Matrix{Int64}:\n 2 … 0\n 1 … 1\n 5 … 4", "cut short"),
    (f"4×2 Matrix{{Int64}}:\n{ROWS}", "cut short"),
    (R_PRINT + ' [ reached getOption("max.print") -- omitted 7 rows ]', "cut short"),
    ("   a  b  ...  z\n0  1  2  ...  3\n1  0  1  ...  5", "cut short"),
    ("1 2 …\n0 1 …", "cut short"),
    (f"...\n{ROWS}", "cut short"),
    (f"{ROWS}# ℹ 97 more rows", "cut short"),
    (r"\begin{pmatrix} 1 & \cdots & 0 \\ 0 & \cdots & 1 \end{pmatrix}", "cut short"),
    ("[[1, 0], [0, 1], ...\n]", "cut short"),
    ("(1, 0), (0, 1), …", "cut short"),
    ("{{1, 0}, <<7>>, {0, 1}}", "cut short"),
    ("T =\n Columns 3 through 4\n 1 0\n 0 1", "whole printout"),
    ("T =\n Columns 1 through 2\n 1 0\n 0 1\n Column 3\n 1", "one matrix"),
    (R_PRINT * 2, "whole printout"),
    (f"ans =\n{ROWS}ans =\n{ROWS}", "second printout"),
    (f">> A\nA =\n{ROWS}>> B\nB =\n{ROWS}", "second printout"),
    ("[1 0; 0 1]\n[1 1; 2 1]", "two levels"),
    ("A = [1 0]\nB = [0 1]", "second|computed"),
    ("T =\n   (1,1)        2\n   (2,2)        3", "sparse"),
    (
        "Compressed Column Sparse (rows = 2, cols = 2, nnz = 2)\n  (1, 1) -> 2\n  (2, 2) -> 3",
        "sparse",
    ),
    ("  (0, 0)\t2\n  (1, 1)\t3", "sparse"),
    ("# name: T\n# type: sparse matrix\n# rows: 2\n# columns: 2\n1 1 2\n2 2 3", "sparse"),
    ("# name: T\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n2\n3", "not the matrix"),
    ("# name: T\n# type: int32 matrix\n# ndims: 2\n 2 2\n1\n0\n0\n1", "not the matrix"),
    ("# name: A\n# type: matrix\n1 0\n0 1\n\n# name: B\n# type: matrix\n1 1\n", "second"),
    ("row,col,value\n1,1,2\n2,2,3", "sparse"),
    ("Matrix(2, 2, {(1, 1) = 1, (2, 2) = 1})", "entries|computed"),
    ("matrix(QQ, 2, 2, {(0, 0): 1, (1, 1): 1})", "entries|computed"),
    (f"answer = 1/2 *\n{ROWS}", "scaled"),
    (f"# multiply by 1e-3\n{ROWS}", "scaled"),
    (f"# one vector per column\n{ROWS}", "transpose="),
    (f"# one vector per column\n{LISTS}", "transpose="),
    ("1 - 2\n3 + 4", "columns="),
    ("1 0 <= 2\n0 1 <= 3", "columns="),
    ("1 50 %\n2 20 %", "columns="),
    ("vertex 1 0\nray 0 1", "columns="),
    ("T =\n 1.0 + 2.0i  0.0 + 1.0i\n 3.0 - 1.0i  1.0 + 0.0i", "columns=|not a number"),
    ("[1 1 // 2\n 0 1 // 3]", "fraction or start a comment"),
    ("1 1 // 2\n0 1 // 3", "columns="),
    ("[50% 1\n 20% 2\n]", "not a number"),
    (f"3 2\n{ROWS}", "size .* or its first row"),
    (f"Vectors\n3 2\n{ROWS}", "size .* or its first row"),
    ("3 3\n1 0 0\n0 1 0", "announces 3 rows"),
    ("[[2,-1,5] [0,3,4]]", "columns in Julia"),
    ("[<2,0>, <1,3>]", "list of vectors or"),
    ("t(matrix(c(1, 0, 1, 2), 2))", "transpose="),
    (f"matrix({LISTS}).transpose()", "transpose="),
    (f"np.array({LISTS}).T", "transpose="),
    (f"Matrix({LISTS})^%T", "transpose="),
    ("transpose matrix{{1,0},{1,1}}", "transpose="),
    ("Transpose[{{1,0},{1,1}}]", "transpose="),
    ("{{1,0},{1,1}} // Transpose", "transpose="),
    (PMATRIX + r"^{\top}", "transpose="),
    ("{{1,0},{1,1}} // Inverse", "computed"),
    ("[1 0; 1 1]/2", "computed"),
    ("T = 2*[1 0; 1 1]", "computed"),
    ("T = -[1 0; 1 1]", "computed"),
    ("T = reshape([1 0 1 1], 2, 2)", "computed|no matrix"),
    (f"np.array({LISTS}).reshape(2, 3)", "no matrix|computed"),
    (r"\frac{1}{2}" + PMATRIX, "computed"),
    (PMATRIX + "^{-1}", "computed"),
    (PMATRIX * 2, "two levels"),
    (PMATRIX.replace("pm", "vm"), "computed|no matrix"),
    (PMATRIX.replace("5", r"1\frac{1}{2}"), "computed"),
    (f"matrix(GF(2), {LISTS})", "computed"),
    (f"Matrix({LISTS}, scan = columns)", "computed"),
    (f"Matrix(3, 3, {LISTS})", "do not make"),
    ("matrix(c(1, 0, 1), 2, 2)", "do not make"),
    ("matrix(1:6, 3)", "computed"),
    ("[ 1/2   1/2]\n[2     3   ]\n[          ]\n[0     1   ]", "several lines"),
    ("| 1 x |\n| 0 y |", "not a number"),
    ("2×2 Matrix{Num}:\n 1 x\n 0 y", "not a number"),
    ("%%MatrixMarket matrix array real general\n2 1\n1,5\n2\n", "line 3"),
    ("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 1\n", "Matrix Market"),
    ("%%MatrixMarket matrix coordinate real general\n99999 99999 1\n1 1 1\n", "max-table-cells"),
    ("3 2 3\n1 1 1\n2 2 1\n3 1 1\n", "size of a sparse matrix"),
    (r"\begin{pmatrix} 0,5 & 1 \\ 1,5 & 2 \end{pmatrix}", "one number or two"),
    (r"\begin{pmatrix} 1 & 0 & \\ 0 & 2 & \end{pmatrix}", "not a number"),
    ("T =\n 1 *\n 0 1", "not a number"),
    (f"o2 = {BARS}\n    ZZ 3   ZZ 2\no2 : Matrix (--)  <-- (--)\n     7      7", "no row of the"),
    ("hcat([1 2], [3 4])", "computed"),
    ("[\n[1 0]  [1 1]\n[0 1], [0 1]\n]", "columns in Julia"),
    ("Table 1 (values x 1000)\nx,y\n1,0\n0,1", "scaled"),
    ("V-representation\nbegin\n1 3 integer\n1 0 1\nend", "cdd"),
]
TETRAHEDRON = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n"
POLYTOPE_FILES = [
    ("Normaliz", "amb_space 2\ninhom_inequalities 3\n1 0 0\n0 1 0\n-1 -1 2\n"),
    ("Normaliz", "amb_space auto\nvertices [[0,0,1],[1,0,2],[0,1,2]]"),
    ("Normaliz", "3 vertices of polyhedron:\n0 0 1\n1 0 2\n0 1 2"),
    ("Normaliz", "3\n3\n1 0 0\n0 1 0\n-1 -1 2\ninequalities"),
    ("polymake", "POINTS\n1 0 0\n1 2 0\n1 0 2\n"),
    ("polymake", "_application polytope\n\nFACETS\n0 1 0\n0 0 1\n1 -1 -1\n"),
    ("polymake", '{"_type": "polytope::Polytope", "VERTICES": [["1", "0"], ["1", "2"]]}'),
    ("polymake", "polytope > print $p->FACETS;\n0 1 0\n0 0 1\n1 -1 -1\n"),
    ("PORTA", "DIM = 2\n\nCONV_SECTION\n( 1) 0 0\n( 2) 1 0\n( 3) 0 1\nEND"),
    ("PORTA", "DIM = 1\nINEQUALITIES_SECTION\n( 1) x1 <= 1\n( 2) x1 >= 0\nEND"),
    ("PANDA", "Inequalities:\n-1 0 0\n0 -1 0\n1 1 -1\n"),
    ("PANDA", "Vertices:\n0 0\nRays:\n1 0\n0 1\n"),
    ("OBJ", "o a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\ns off\nf 1 3 2\nf 1 2 4\n"),
    ("OBJ", "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0 1\nf 1//1 2//1 3//1\n"),
    ("OFF", f"OFF\n4 4 6\n{TETRAHEDRON}3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n"),
    ("OFF", f"OFF\n4 0 0\n{TETRAHEDRON}"),
    ("LattE", "3 3\n0 1 0\n0 0 1\n1 -1 -1\n"),
]


@pytest.mark.parametrize("end", ["\n", " \r\n"])
@pytest.mark.parametrize("text", AS_WHOLE + AS_HALF)
def test_a_printout_gives_its_matrix(saved, text, end):
    path = saved(text.replace("\n", end))
    assert read_vectors(path).fractions == (WHOLE if text in AS_WHOLE else HALF)


@pytest.mark.parametrize("text, cause", REFUSED)
def test_what_could_be_misread_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_vectors(saved(text, "t"))


@pytest.mark.parametrize("program, text", POLYTOPE_FILES)
def test_other_polytope_files_are_refused_by_name(saved, program, text):
    with pytest.raises(InputError, match=program):
        read_polytope(saved(text, "p"))


def test_a_printout_may_be_given_inline():
    assert read_vectors(R_PRINT).fractions == read_vectors(PMATRIX).fractions == WHOLE


def test_options_settle_what_a_line_means(saved):
    sized = saved(f"3 2\n{ROWS}")
    assert read_vectors(sized, header=True).fractions == WHOLE
    assert read_vectors(sized, header=False).fractions == ((3, 2), *WHOLE)
    assert read_vectors(saved(f"3 2\n{ROWS}", "t.mat")).fractions == WHOLE
    assert read_vectors(saved("1 2\n3 4")).fractions == ((1, 2), (3, 4))
    assert read_vectors(saved(f"POINTS\n{ROWS}"), skip_rows=1).fractions == WHOLE
    assert read_vectors(saved(f"# multiply by 2\n{ROWS}"), skip_rows=1).fractions == WHOLE
    for body in ("2 -1 5\n0 3 4", "[2 -1 5; 0 3 4]"):
        columns = saved(f"% one vector per column\n{body}")
        assert read_vectors(columns, transpose=True).fractions == WHOLE
    assert read_polytope(saved(f"4 3\n{TETRAHEDRON}"), header=True).volume == F(1, 6)


def test_a_size_line_below_a_title_is_no_vector(saved):
    assert read_vectors(saved(f"Vectors\n3 2\n{ROWS}"), header=True).fractions == WHOLE
    assert read_vectors(saved(f"Vectors\n3\n{ROWS}")).fractions == WHOLE
    wide = saved("My vectors\n2 3\n2 -1 5\n0 3 4")
    assert read_vectors(wide, transpose=True).fractions == WHOLE
    two_words = saved(f"My vectors\n3 2\n{ROWS}")
    with pytest.raises(InputError, match="size .*skip_rows=2.*first row .*header=True"):
        read_vectors(two_words)
    assert read_vectors(two_words, header=True).fractions == ((3, 2), *WHOLE)
    assert read_vectors(two_words, skip_rows=2).fractions == WHOLE


def test_a_long_sequence_is_held_to_its_size_line(saved):
    rows = "1 0 -1\n" * 3000
    assert sum(map(len, read_sequence_chunks(saved(f"3000 3\n{rows}")))) == 3000
    with pytest.raises(InputError, match="announces 3,001 rows"):
        list(read_sequence_chunks(saved(f"3001 3\n{rows}")))


def written(write, *arguments, **keywords):
    write(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


SAVERS = {
    "mat": lambda a: written(scipy.io.savemat, {"T": a, "note": "text"}),
    "mat 4": lambda a: written(scipy.io.savemat, {"T": a}, format="4"),
    "mat 7": lambda a: written(scipy.io.savemat, {"T": a}, do_compression=True),
    "mat sparse": lambda a: written(scipy.io.savemat, {"T": scipy.sparse.csc_array(a)}),
    "npz": lambda a: written(np.savez_compressed, T=a),
    "npz sparse": lambda a: written(scipy.sparse.save_npz, scipy.sparse.csr_array(a)),
    "mtx": lambda a: written(scipy.io.mmwrite, a),
    "mtx sparse": lambda a: written(scipy.io.mmwrite, scipy.sparse.coo_array(a)),
}
MATRICES = st.integers(1, 3).flatmap(
    lambda width: st.lists(
        st.lists(st.sampled_from([0, 1, -1, 2, 0.5, 0.1]), min_size=width, max_size=width),
        min_size=1,
        max_size=3,
    )
)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(rows=MATRICES.filter(np.any), saver=st.sampled_from(sorted(SAVERS)))
def test_saved_arrays_read_back(tmp_path_factory, rows, saver):
    path = tmp_path_factory.mktemp("arrays") / f"t.{saver[:3]}"
    path.write_bytes(SAVERS[saver](np.array(rows, dtype=float)))
    assert read_vectors(path).fractions == tuple(tuple(F(str(x)) for x in row) for row in rows)


@pytest.mark.parametrize("saver", SAVERS)
def test_a_saved_array_that_is_cut_or_complex_is_refused(saved, saver):
    for data in (SAVERS[saver](np.array(HALF, dtype=float))[:60], SAVERS[saver](np.eye(2) * 1j)):
        with pytest.raises(InputError):
            read_vectors(saved(data, f"t.{saver[:3]}"))


def test_a_mat_file_that_crashes_scipy_is_refused(saved):
    data = bytearray(SAVERS["mat"](np.eye(2)))
    data[176] = 0  # The type of the entries
    with pytest.raises(InputError, match="damaged"):
        read_vectors(saved(bytes(data)))


def test_colour_codes_and_unbreakable_blanks_change_nothing(saved):
    for text in (R_PRINT, AS_WHOLE[-1]):
        for changed in (f"\x1b[32m{text}\x1b[0m", text.replace(" ", "\xa0")):
            assert read_vectors(saved(changed)).fractions == WHOLE


def test_named_axes_are_put_in_order(saved):
    with pytest.warns(DataWarning, match="y, x in alphabetical order"):
        assert read_vectors(saved(f"y x\n{ROWS}")).fractions == tuple(x[::-1] for x in WHOLE)


def test_one_of_several_arrays_is_chosen(saved):
    both = {"A": np.eye(2), "T": np.array(WHOLE)}
    for data in (written(scipy.io.savemat, both), written(np.savez, **both)):
        with pytest.raises(InputError, match="'A', 'T'.*sheet="):
            read_vectors(saved(data))
        assert read_vectors(saved(data), sheet="T").fractions == WHOLE
    with pytest.raises(InputError, match="pickle"):
        read_vectors(saved(written(np.savez, T=np.array(HALF, dtype=object))))
    with pytest.raises(LimitError):
        read_vectors(saved(written(scipy.io.savemat, {"T": scipy.sparse.eye(9999).tocsc()})))


def test_the_collected_printouts(saved):
    collection = Path(__file__).parents[3] / "shared" / "printouts.json"
    if not collection.exists():
        pytest.skip("needs ../shared/printouts.json")
    for example in json.loads(collection.read_text(encoding="utf-8")):
        path = saved(example["text"], example["name"])
        if "vectors" in example:
            expected = tuple(tuple(map(F, row)) for row in example["vectors"])
            assert read_vectors(path).fractions == expected
        elif example["name"].endswith(".ine"):
            assert read_polytope(path).volume == F(example["volume"])
        else:
            with pytest.raises(InputError, match="looks like an? (Normaliz|polymake|OBJ)"):
                read_polytope(path)
