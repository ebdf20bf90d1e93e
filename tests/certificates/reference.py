"""A second checker of versions 2 and 3: docs/certificates.md followed literally, in fractions.

It shares no code with the package. It takes sets whose vectors have rational coordinates, and a
`radius_squared` that is null or rational.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, islice


class Refused(Exception):
    """The certificate is not valid."""


def need(condition, reason):
    if not condition:
        raise Refused(reason)


def integers(value, *shape):
    """Nested lists of these lengths, where None allows any."""
    if not shape:
        need(type(value) is int, "not an integer")
        return value
    need(type(value) is list and shape[0] in (None, len(value)), "wrong shape")
    return [integers(entry, *shape[1:]) for entry in value]


def pick(items, index):
    need(0 <= index < len(items), "index out of range")
    return items[index]


def sign(x):
    return (x > 0) - (x < 0)


def scaled(factor, x):
    return tuple(factor * a for a in x)


def plus(*vectors):
    return tuple(map(sum, zip(*vectors, strict=True)))


def minus(x, y):
    return plus(x, scaled(-1, y))


def applied(matrix, x):
    return tuple(sum(a * b for a, b in zip(row, x, strict=True) if a) for row in matrix)


def echelon(rows):
    """The non-zero rows of the reduced echelon form, by their pivots."""
    reduced = {}
    for row in rows:
        for pivot, other in reduced.items():
            row = minus(row, scaled(row[pivot], other))
        if any(row):
            pivot = next(k for k, x in enumerate(row) if x)
            row = scaled(1 / Fraction(row[pivot]), row)
            reduced = {k: minus(x, scaled(x[pivot], row)) for k, x in reduced.items()}
            reduced[pivot] = row
    return reduced


def rank(vectors):
    return len(echelon(vectors))


def coefficients(columns, target):
    """The one way to write the target as a sum of the columns; None unless there is just one."""
    reduced, count = echelon(zip(*columns, target, strict=True)), len(columns)
    return [reduced[k][count] for k in range(count)] if set(reduced) == set(range(count)) else None


def rational_root(x):
    root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
    return root if root * root == x else None


def sign_of_roots(terms):
    """Of the sum of a·√w over the pairs (a, w). Independent roots never cancel."""
    merged = {}
    for a, w in terms:
        like = next((r for r in merged if rational_root(Fraction(w, r))), w)
        merged[like] = merged.get(like, 0) + a * rational_root(Fraction(w, like))
    scale, error = 1, sum(map(abs, merged.values()))
    while error:
        total = sum(a * math.isqrt(w * scale**2) for w, a in merged.items())
        if abs(total) > error:
            return sign(total)
        scale <<= 64
    return 0


class Part:
    """Vectors in the coordinates of an orthogonal basis with these squared lengths."""

    def __init__(self, vectors, weights):
        self.vectors, self.weights, self.d = vectors, weights, len(weights)
        self.axes = [tuple(int(j == k) for j in range(self.d)) for k in range(self.d)]
        self.signed = {x: t for t, v in enumerate(vectors) for x in (v, scaled(-1, v))}

    def inner(self, x, y):
        return sum(w * a * b for w, a, b in zip(self.weights, x, y, strict=True))

    def height(self, normal, x):
        """The sign of ν[x]."""
        return sign_of_roots((a * b, w) for a, b, w in zip(normal, x, self.weights, strict=True))

    def sides(self, x):
        return [sign(self.inner(x, t)) for t in self.vectors]

    def along(self, vectors, x):
        """The projection of x along the span of the vectors."""
        rests = []
        for y in [*vectors, x]:
            for rest in filter(any, rests):
                y = minus(y, scaled(self.inner(y, rest) / self.inner(rest, rest), rest))
            rests.append(y)
        return rests[-1]

    def reflected(self, x, t):
        return minus(scaled(2, self.along([t], x)), x)


def read_parts(certificate):
    weights = integers(certificate["weights"], None)
    need(weights and min(weights) > 0, "a weight is not positive")
    whole, vectors = Part([], weights), []
    squares = [Fraction(text) for text in certificate["lengths_squared"]]
    directions = integers(certificate["directions"], len(squares), len(weights))
    for direction, square in zip(directions, squares, strict=True):
        need(any(direction) == (square > 0), "only the zero direction has length 0")
        scale = rational_root(square / (whole.inner(direction, direction) or 1))
        if scale is None:
            raise NotImplementedError("irrational coordinates")
        vectors.append(scaled(scale, direction))
    parts, axes, listed = [], [], []
    for record in certificate["parts"]:
        basis = integers(record["basis"], None, len(weights))
        own = [pick(vectors, t) for t in integers(record["vectors"], None)]
        inside = [coefficients(basis, t) for t in own]
        need(basis and own and all(map(any, own)) and None not in inside, "a part is malformed")
        parts.append(Part(list(map(tuple, inside)), [whole.inner(b, b) for b in basis]))
        axes, listed = axes + basis, listed + own
    need(parts and not any(whole.inner(*pair) for pair in combinations(axes, 2)), "not orthogonal")
    need(all(rank(pair) == 2 for pair in combinations(listed, 2)), "parallel vectors are listed")
    for x in vectors:
        longer = (t for t in listed if whole.inner(t, t) >= whole.inner(x, x))
        need(any(rank([x, t]) == 1 for t in longer), "a vector is in no part")
    return parts


def closure(start, neighbours):
    found, waiting = {start}, [start]
    for x in waiting:
        waiting += (new := set(neighbours(x)) - found)
        found |= new
    return found


def zonotope(part, record):
    """Like the other kinds of record, it gives the set of all vertices."""
    images = (part.reflected(x, t) for x in part.vectors for t in part.vectors)
    need(all(x in part.signed for x in images), "a reflection does not keep the vectors")
    corner = plus(*(scaled(sign(next(filter(None, t))), t) for t in part.vectors))
    return closure(corner, lambda x: [part.reflected(x, t) for t in part.vectors])


def read_group(part, record):
    denominator = integers(record["denominator"])
    need(denominator > 0, "the denominator is not positive")
    matrices = integers(record["symmetries"], None, part.d, part.d)
    group = [[scaled(Fraction(1, denominator), row) for row in matrix] for matrix in matrices]
    columns = [tuple(zip(*g, strict=True)) for g in group]
    gram = [part.inner(a, b) for a in part.axes for b in part.axes]
    for g, own in zip(group, columns, strict=True):
        need([part.inner(a, b) for a in own for b in own] == gram, "not orthogonal")
        need(all(applied(g, t) in part.signed for t in part.vectors), "not a symmetry")
    need(columns[:1] == [tuple(part.axes)], "symmetry 0 is not the identity")
    need(len(members := set(columns)) == len(columns), "a symmetry is repeated")
    need(tuple(scaled(-1, axis) for axis in part.axes) in members, "−1 is missing")
    products = (tuple(applied(g, x) for x in own) for g in group for own in columns)
    need(members.issuperset(products), "not a group")
    return group


def read_points(part, record):
    """The group, the listed vertices, and their normals."""
    need(part.d >= 2 and rank(part.vectors) == part.d, "the part has the wrong rank")
    group, levels, homes, moves = read_group(part, record), [], [], []
    for level in record["levels"]:
        levels.append(list({pick(part.vectors, t) for t in integers(level["vectors"], None)}))
        need(levels[-1], "a level has no vectors")
        moves += [None] if len(levels[-1]) == 1 else integers(level["moves"], None, 4)
        homes += [len(levels) - 1] * (len(moves) - len(homes))
    ranks = list(map(rank, levels))
    for home, move in zip(homes, moves, strict=True):
        if move is not None:
            outer, lower, inner = map(pick, (group, homes, group), move)
            need(lower < home and ranks[lower] < ranks[home], "the seed is not from below")
            need(move[3] == -1 or pick(homes, move[3]) == home, "the parent is of another level")
            turned = [applied(outer, t) for t in levels[lower]]
            turned += [applied(outer, applied(inner, t)) for t in levels[home]]
            own = {part.signed[t] for t in levels[home]}
            need(all(part.signed[t] in own for t in turned), "a move leaves its level")

    def moved(path, x):
        for outer, seed, inner, _ in (moves[k] for k in reversed(path)):
            shadow = part.along(levels[homes[seed]], applied(group[inner], x))
            x = applied(group[outer], plus(shadow, point(seed)))
        return x

    @cache
    def point(k):
        if k == -1 or moves[k] is None:
            return (0,) * part.d if k == -1 else levels[homes[k]][0]
        path = [k]
        while (parent := moves[path[-1]][3]) != -1 and parent not in path:
            path.append(parent)
        if parent != k:
            return moved([k], point(moves[k][3]))
        offset, basis = moved(path, point(-1)), list(echelon(levels[homes[k]]).values())
        shares = coefficients([plus(minus(b, moved(path, b)), offset) for b in basis], offset)
        need(shares is not None, "a cycle has no single solution")
        return plus(*map(scaled, shares, basis))

    listed = [point(pick(range(len(moves)), k)) for k in integers(record["vertices"], None)]
    normals = integers(record["normals"], len(listed), part.d)
    need(listed and all(map(any, normals)), "no vertex, or a zero normal")
    return group, listed, normals


def mix(points, rays, target):
    """The weights of the points, which sum to 1, and then those of the rays; None if not unique."""
    return coefficients([(*p, 1) for p in points] + [(*r, 0) for r in rays], (*target, 1))


def vertices(part, record):
    (group, listed, normals), d = read_points(part, record), part.d
    images = [applied(g, v) for v in listed for g in group]
    table = integers(record["holders"], len(listed), len(part.vectors) * d)
    for i, (v, normal, row) in enumerate(zip(listed, normals, table, strict=True)):
        for k, t in enumerate(part.vectors):
            need(abs(part.inner(v, t)) >= part.inner(t, t), "check 1")
            y = minus(part.along([t], v), scaled(sign(part.inner(v, t)), t))
            codes = row[k * d : (k + 1) * d]
            while codes[-1] == -1 and len(codes) > 1:
                codes.pop()
            holders = [pick(images, code) for code in codes]
            linear, affine = len(holders) == d and coefficients(holders, y), mix(holders, [], y)
            need((linear and sum(map(abs, linear)) < 1) or (affine and min(affine) > 0), "check 2")
        for code, x in enumerate(images):
            is_itself = code // len(group) == i and x == v
            need(is_itself or part.height(normal, minus(v, x)) > 0, "check 3")
    return set(images)


class Chamber:
    """Checks 1 and 2 need no other chamber."""

    def __init__(self, part, group, walls, listed):
        self.walls, self.listed, self.signs = walls, listed, part.sides(listed[0])
        inward = list(map(scaled, self.signs, part.vectors))
        for v in listed:
            need(all(0 < part.inner(t, t) <= part.inner(v, t) for t in inward), "check 1")
        self.inward = [pick(inward, t) for t, _, _ in walls]
        need(len(set(self.inward)) == len(walls) and rank(self.inward) == part.d, "check 2")
        for some in combinations(self.inward, part.d - 1):
            if rank(some) == part.d - 1:
                edge = next(filter(any, (part.along(some, axis) for axis in part.axes)))
                for e in edge, scaled(-1, edge):
                    if all(part.inner(e, t) >= 0 for t in self.inward):
                        need(all(part.inner(e, t) >= 0 for t in inward), "check 2")
        self.images = [part.sides(applied(g, listed[0])) for g in group]
        self.stabiliser = [s for s, signs in enumerate(self.images) if signs == self.signs]


def chambers(part, record):
    group, listed, normals = read_points(part, record)
    sizes = integers(record["chambers"], None, 2)
    need(sum(k for _, k in sizes) == len(listed) and min(map(min, sizes)) >= 1, "wrong sizes")
    walls, points = iter(integers(record["walls"], sum(w for w, _ in sizes), 3)), iter(listed)
    cells = [Chamber(part, group, [*islice(walls, w)], [*islice(points, k)]) for w, k in sizes]
    need(all(a.signs not in b.images for a, b in combinations(cells, 2)), "check 3")
    counts = integers(record["counts"], sum(w * k for w, k in sizes))
    need(all(1 <= count <= part.d for count in counts), "a count is out of range")
    codes = iter(integers(record["holders"], sum(counts)))
    holders, normals = ([*islice(codes, count)] for count in counts), iter(normals)
    for cell in cells:
        for i, v in enumerate(cell.listed):
            for t, b, g in cell.walls:
                behind, turn, held = pick(cells, b), pick(group, g), next(holders)
                for u, x in enumerate(part.vectors):
                    side = sign(part.inner(behind.listed[0], applied(turn, x)))
                    need(side == (-1 if u == t else 1) * cell.signs[u], "check 3")
                pairs = [divmod(code, len(group)) for code in held if code >= 0]
                need(held[0] >= 0 and all(s in behind.stabiliser for _, s in pairs), "check 4")
                corners = [applied(group[s], pick(behind.listed, k)) for k, s in pairs]
                rays = [scaled(-1, pick(behind.inward, -1 - code)) for code in held if code < 0]
                weights = mix(corners, [*rays, applied(turn, part.vectors[t])], applied(turn, v))
                need(weights and min(weights[:-1]) > 0, "check 4")
            normal, others = next(normals), cell.listed[:i] + cell.listed[i + 1 :]
            leads = [minus(v, applied(group[s], x)) for x in others for s in cell.stabiliser]
            need(all(part.height(normal, x) > 0 for x in cell.inward + leads), "check 5")
    return {applied(g, v) for v in listed for g in group}


def check(certificate):
    """The number of vertices of M_T, and G². Raises Refused if the certificate is not valid."""
    kinds = {"zonotope": zonotope, "vertices": vertices}
    kinds |= {2: {}, 3: {"chambers": chambers}}[certificate["version"]]
    parts, count, square = read_parts(certificate), 1, 0
    need(len(parts) == len(certificate["minimal"]), "each part needs one record")
    for part, record in zip(parts, certificate["minimal"], strict=True):
        need(record["kind"] in kinds, "unknown kind")
        found = kinds[record["kind"]](part, record)
        count, square = count * len(found), square + max(part.inner(x, x) for x in found)
    lower, upper = (Fraction(certificate[key]) for key in ("lower", "upper"))
    need(integers(certificate["n_vertices"]) == count, "another number of vertices")
    need(Fraction(certificate["radius_squared"] or square) == square, "another radius")
    need(lower**2 <= square <= upper**2, "G is outside the bounds")
    return count, square
