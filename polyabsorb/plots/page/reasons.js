// Why M_T absorbs: it holds the prism of each t, which is what the slab of t cuts out of it.

const SOLID_DIRECTIONS = 400;
const MOST_CHECKED = 150; // Corners of a prism; each costs a linear program.
const THIN_SLAB = 40; // A slab so many times thinner than M_T is seen only from the side, stretched.
const SLABS_WIDE = 6; // How much of a stretched view is shown.

const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const fromView = (point) => point.reduce((sum, x, k) => plus(sum, view.axes[k], x), zero());

const holds = (some, t) => norm(some.axes.map((axis) => dot(axis, t))) > norm(t) * (1 - 1e-9);

// The shadow, enlarged by `scale`, and its prism as meshes in the view, and the prism's corners in T's span.
function prismOf(t, scale = 1) {
  const shadowPoint = (direction) => times(scale, shadowAlong(supportPoint(shadowAlong(direction, t)), t));
  const prismPoint = (direction) => plus(shadowPoint(direction), t, dot(direction, t) < 0 ? -1 : 1);
  if (!isSolid()) {
    const [shadow, corners] = [shadowPoint, prismPoint].map((support) => outline(support, view.axes[0], view.axes[1] ?? zero()));
    return { shadow: { points: shadow.map(inView) }, prism: { points: corners.map(inView) }, corners };
  }
  if (holds(view, t)) return prismOnPolygon(t, shadowPoint);
  const directions = Array.from({ length: SOLID_DIRECTIONS }, (_, k) => {
    const height = (2 * k + 1) / SOLID_DIRECTIONS - 1;
    const [turn, ring] = [Math.PI * (1 + Math.sqrt(5)) * k, Math.sqrt(1 - height ** 2)];
    return fromView([ring * Math.cos(turn), ring * Math.sin(turn), height]);
  });
  const distinct = (points) => [...new Map(points.map((point) => [String(point), point])).values()];
  const [shadow, corners] = [shadowPoint, prismPoint].map((support) => distinct(directions.map(support)));
  // Plotly takes the hull, and needs the points in general position.
  const joggled = (points) => points.map((point, k) => inView(point).map((x, j) => x + 1e-6 * data.radius * Math.sin((k + 1) ** 2 * (j + 1.5))));
  return { shadow: { points: joggled(shadow), edges: [] }, prism: { points: joggled(corners), edges: [] }, corners };
}

// With t inside a solid view, the shadow is a polygon.
function prismOnPolygon(t, shadowPoint) {
  const axis = unit(inView(t));
  const across = unit(cross(axis, Math.abs(axis[0]) < 0.8 ? [1, 0, 0] : [0, 1, 0]));
  const ring = outline(shadowPoint, fromView(across), fromView(cross(axis, across)));
  const count = ring.length;
  const corners = [1, -1].flatMap((sign) => ring.map((point) => plus(point, t, sign)));
  const sides = ring.map((_, k) => [k, (k + 1) % count]);
  const fan = sides.slice(1, -1).map(([a, b]) => [0, a, b]);
  const below = (cells) => cells.map((cell) => cell.map((k) => k + count));
  const walls = sides.flatMap(([a, b]) => [[a, b, a + count], [b, b + count, a + count]]);
  const byColumn = (triangles) => [0, 1, 2].map((k) => triangles.map((triangle) => triangle[k]));
  const edges = [...sides, ...below(sides), ...ring.map((_, k) => [k, k + count])];
  return {
    shadow: { points: ring.map(inView), triangles: byColumn(fan), edges: sides },
    prism: { points: corners.map(inView), triangles: byColumn([...fan, ...below(fan), ...walls]), edges },
    corners,
  };
}

// The shadow on the plane of t and the widest direction across it.
function sideView(t, name) {
  const off = summands.flat().map((point) => shadowAlong(point, t)).reduce((a, b) => (norm(b) > norm(a) ? b : a));
  const axes = [unit(t), unit(shadowAlong(off, t))];
  const flat = (point) => axes.map((axis) => dot(axis, point));
  const points = { inner: outline(supportPoint, ...axes), vectors: space.vectors.flatMap((each) => [each, times(-1, each)]) };
  const layers = chosenView.layers.filter((layer) => layer.name in points).map((layer) => ({ ...layer, extent: 0, points: points[layer.name].map(flat) }));
  const extent = Math.max(...points.inner.flatMap(flat));
  const width = extent > THIN_SLAB * norm(t) && SLABS_WIDE * norm(t);
  const corners = [...vertices.keys()].filter((k) => !width || Math.abs(dot(vertices[k], axes[0])) < 3 * width);
  const notes = [`The shadow on the plane of ${name} and ${pointText(axes[1], 3)}.`, width && `It is stretched along ${name}, and shows only the middle of M_T.`];
  return { space: name, labels: [`along ${name}`, "across"], axes, width, layers, corners, notes, pieces: [], extent: { all: extent, minimal: extent } };
}

// A slab shows only in a shadow that holds its vector, and only if it is thick enough.
function reasonView() {
  const [t, row] = [space.vectors[form.along.selectedIndex], space.rows[form.along.selectedIndex]];
  const unseen = chosenView.kind === "slice" || (form.reason.value === "slab" && !holds(chosenView, t));
  const forced = unseen || chosenView.extent.minimal > THIN_SLAB * norm(t) * (form.reason.value === "slab" ? 1 : Infinity);
  if (forced !== form.side.disabled) form.side.checked = form.side.disabled = forced;
  return form.side.checked && t.length > 1 ? sideView(t, shortName(row)) : chosenView;
}

function showReason() {
  const place = form.along.selectedIndex;
  const [t, name, slab] = [space.vectors[place], shortName(space.rows[place]), form.reason.value === "slab"];
  [byId("slab-hint").hidden, byId("prism-hint").hidden] = [!slab, slab];
  const traces = (slab ? showSlab : showPrism)(t, name, space.belts[place] ?? []);
  return [...traces, lines("along", [times(-1, t), t].map(inView), "#000", 4)];
}

function showPrism(t, name, belt) {
  const { shadow, prism, corners } = prismOf(t);
  const checked = corners.filter((_, k) => k % Math.ceil(corners.length / MOST_CHECKED) === 0);
  const { share, settled } = checked.map(gauge).reduce((a, b) => (b.share > a.share ? b : a));
  const set = space.whole ? "M_T" : "the inner set";
  say(
    "prism-text",
    `Purple: the shadow of ${set} along ${name}. Green: the prism, which is the shadow plus [−${name}, ${name}].`,
    belt.length && `The prism has ${counted(2 * belt.length, "corner")}.`,
    space.resolved && settled && `In this view it reaches ${percent(share)} of the way to the boundary of ${set}.`,
    !space.whole && "The inner set is not all of M_T, so its prism may stick out.",
  );
  return [
    ...bodyTraces({ ...prism, name: "prism", colour: COLOURS.green, opacity: 0.3, width: 2 }, 2),
    ...bodyTraces({ ...shadow, name: "shadow", colour: COLOURS.purple, opacity: 0.25, width: 2 }),
  ];
}

function showSlab(t, name, belt) {
  const nearest = vertices.reduce((least, vertex) => Math.min(least, Math.abs(along(vertex, t))), Infinity);
  const known = space.whole && space.listed && space.resolved;
  say(
    "prism-text",
    `Green: the slab of ${name}.`,
    known && `Over all ${vertices.length.toLocaleString("en")} vertices x, the least |⟨x, t⟩| / ‖t‖² is ${digits(nearest, 4)}.`,
    belt.length ? `Purple: the ${counted(belt.length, "edge")} across it, parallel to ${name}.` : "This page lacks the edges that cross it.",
    !space.whole && "The inner set is not all of M_T, so its points may lie in the slab.",
  );
  const edges = belt.flatMap(([from, to]) => [inView(vertices[from]), inView(vertices[to]), null]);
  const { prism } = prismOf(t, isSolid() ? 1.15 : 1e3);
  return [
    ...bodyTraces({ ...prism, name: "slab", edges: [], colour: COLOURS.green, opacity: 0.25, width: 0.5 }, 2),
    lines("belt", edges, COLOURS.purple, belt.length > 100 ? 0.8 : 2.5),
  ];
}

function startReasons() {
  listVectors(form.along);
  for (const control of [form.along, form.side]) control.addEventListener("change", chooseView);
  for (const radio of form.reason) radio.addEventListener("change", chooseActivity);
}
