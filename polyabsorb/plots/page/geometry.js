"use strict";
// The data, and the geometry that the page does itself. Points are in the basis of T's frame.

const data = JSON.parse(document.getElementById("data").textContent);
const space = data.space; // Null if T is too large to compute with here.

const TIE = 1e-11; // A cosine below this is rounding alone.
const PIVOTS_PER_RANK = 60;

const dot = (a, b) => a.reduce((sum, x, k) => sum + x * b[k], 0);
const norm = (a) => Math.hypot(...a);
const times = (factor, a) => a.map((x) => factor * x);
const plus = (a, b, factor = 1) => a.map((x, k) => x + factor * b[k]);
const unit = (a) => times(1 / norm(a), a);
const along = (a, t) => dot(a, unit(t)) / norm(t);
const shadowAlong = (a, t) => plus(a, t, -along(a, t));
const zero = () => times(0, space.vectors[0]);
// Letter 2k is the map x ↦ π_t x + t for vector k, and letter 2k + 1 the same with −t.
const letterSign = (letter) => (letter & 1 ? -1 : 1);
const letterStep = (letter) => times(letterSign(letter), space.vectors[letter >> 1]);

function pointsOf({ columns, unit: size }) {
  return columns[0].map((_, row) => columns.map((column) => column[row] * size));
}

// M_T, or unless `space.whole` a part of it, is the sum of the hulls of these groups and their negatives.
const stored = space && pointsOf(space);
const summands = space?.sizes.map((size) => stored.splice(0, size));
const vertices = space?.listed ? summands[0] : [];

function farthestOf(points, direction) {
  let [best, height] = [points[0], 0];
  for (const point of points) {
    let value = 0;
    for (let k = 0; k < point.length; k++) value += point[k] * direction[k];
    if (Math.abs(value) > Math.abs(height)) [best, height] = [point, value];
  }
  return times(height < 0 ? -1 : 1, best);
}

const supportPoint = (direction) => summands.reduce((sum, points) => plus(sum, farthestOf(points, direction)), zero());

function pivot(duals, place, entering) {
  duals[place] = times(1 / dot(duals[place], entering), duals[place]);
  duals.forEach((dual, k) => {
    if (k !== place) duals[k] = plus(dual, duals[place], -dot(dual, entering));
  });
}

// The least `share` with the point in that multiple of the set; unless `settled`, an upper bound.
// It is the simplex method on min Σ λ subject to Σ λ v = point, over the set's points v. The first
// basis is of vectors of T, to which `space.duals` are dual.
function gauge(point) {
  if (!norm(point)) return { share: 0, settled: true };
  const duals = space.duals.map((dual) => (dot(dual, point) < 0 ? times(-1, dual) : dual));
  for (let left = PIVOTS_PER_RANK * point.length; ; left--) {
    const normal = duals.reduce((a, b) => plus(a, b));
    const entering = supportPoint(normal);
    const settled = dot(normal, entering) <= 1 + 1e-7;
    if (settled || !left) return { share: dot(normal, point), settled };
    const rates = duals.map((dual) => dot(dual, entering));
    const least = 1e-9 * Math.max(...rates);
    const ratios = rates.map((rate, k) => (rate > least ? dot(duals[k], point) / rate : Infinity));
    pivot(duals, ratios.indexOf(Math.min(...ratios)), entering);
  }
}

// The corners, in order, of a convex set's shadow on the plane of two rows.
function outline(support, across, up) {
  const toward = ([x, y]) => support(plus(times(x, across), up, y));
  const flat = (point) => [dot(point, across), dot(point, up)];
  const between = (from, to, depth) => {
    const [a, b] = [flat(from), flat(to)];
    const normal = [b[1] - a[1], a[0] - b[0]];
    if (!depth || norm(normal) < 1e-9 * data.radius) return [from];
    const far = toward(unit(normal));
    if (dot(plus(flat(far), a, -1), unit(normal)) < 1e-5 * data.radius) return [from];
    return [...between(from, far, depth - 1), ...between(far, to, depth - 1)];
  };
  const first = [0, 1, 2, 3].map((k) => toward([Math.cos(0.3 + (k * Math.PI) / 2), Math.sin(0.3 + (k * Math.PI) / 2)]));
  return first.flatMap((from, k) => between(from, first[(k + 1) % 4], 12));
}

// The next greedy step of a letter from a point, as a multiple of its vector, and whether it is the
// last. The steps go to t^⊥, where either sign is greedy, and one whole step beyond.
function nextStep(point, letter) {
  const t = space.vectors[letter >> 1];
  const height = along(point, t);
  if (Math.abs(height) * norm(t) <= TIE * norm(point)) return { scale: letterSign(letter), last: true };
  const size = Math.abs(height);
  const rest = size - Math.floor(size);
  return { scale: -Math.sign(height) * (size > 1 && rest < 1e-9 ? 1 : rest || 1), last: false };
}

// A word is a list of rules [items, repeats], of which the last is the whole. An item is a letter, or
// the number of letters plus that of an earlier rule.
const LETTERS = 2 * (space?.vectors.length ?? 0);

// At most so many of a word's last letters, the last one first.
function lastLetters(rules, most) {
  const letters = [];
  const write = (item) => {
    if (item < LETTERS) return letters.length < most && letters.push(item);
    const [items, repeats] = rules[item - LETTERS];
    for (let round = 0; round < repeats && letters.length < most; round++) {
      for (let k = items.length - 1; k >= 0; k--) write(items[k]);
    }
  };
  write(LETTERS + rules.length - 1);
  return letters;
}

// An affine map is the images of the axes under its linear part, and of the origin.
const applyLinear = (map, point) => point.reduce((sum, x, k) => plus(sum, map.axes[k], x), zero());
const applyMap = (map, point) => plus(applyLinear(map, point), map.origin);
const compose = (first, then) => ({ axes: first.axes.map((axis) => applyLinear(then, axis)), origin: applyMap(then, first.origin) });

// A word's length, and a function for the point and the letter after any number of its letters.
function wordIndex(rules) {
  const identity = { axes: zero().map((_, k, row) => row.map((x, j) => Number(j === k))), origin: zero() };
  const tables = [];
  const lengthOf = (item) => (item < LETTERS ? 1 : tables[item - LETTERS].length);
  const mapOf = (item) =>
    tables[item - LETTERS]?.map ?? { axes: identity.axes.map((axis) => shadowAlong(axis, letterStep(item))), origin: letterStep(item) };
  const chosenBy = (count, squares) => squares.filter((_, bit) => Math.floor(count / 2 ** bit) % 2);
  for (const [items, repeats] of rules) {
    const [starts, prefixes] = [[0], [identity]];
    for (const item of items) {
      starts.push(starts.at(-1) + lengthOf(item));
      prefixes.push(compose(prefixes.at(-1), mapOf(item)));
    }
    const squares = [prefixes.at(-1)];
    while (2 ** squares.length <= repeats) squares.push(compose(squares.at(-1), squares.at(-1)));
    const map = chosenBy(repeats, squares).reduce(compose, identity);
    tables.push({ items, starts, prefixes, squares, map, length: repeats * starts.at(-1) });
  }
  const after = (count) => {
    let [point, item, before] = [zero(), LETTERS + rules.length - 1, count - 1];
    if (count >= lengthOf(item)) return { point: mapOf(item).origin, letter: lastLetters(rules, 1)[0] };
    while (item >= LETTERS) {
      const { items, starts, prefixes, squares, length } = tables[item - LETTERS];
      before = Math.min(before, length - 1);
      const rest = before % starts.at(-1);
      const whole = starts.findLastIndex((start) => start <= rest);
      const maps = [...chosenBy(Math.round((before - rest) / starts.at(-1)), squares), prefixes[whole]];
      point = maps.reduce((image, map) => applyMap(map, image), point);
      [item, before] = [items[whole], rest - starts[whole]];
    }
    return { point: plus(shadowAlong(point, letterStep(item)), letterStep(item)), letter: item };
  };
  return { length: tables.at(-1).length, after };
}
