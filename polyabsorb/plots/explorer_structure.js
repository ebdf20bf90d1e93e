// Why the sets are what they are: the prism of M_T along a vector, and the chains of K_T.

const SOLID_DIRECTIONS = 400;
const MOST_CHECKED = 150; // Corners of a prism; each costs a linear program.
const flatsOff = new Set();

const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const fromView = (point) => point.reduce((sum, x, k) => plus(sum, view.axes[k], x), zero());

// The shadow and the prism as meshes in the view, and the prism's corners in T's span.
function prismOf(t) {
  const shadowPoint = (direction) => shadowAlong(supportPoint(shadowAlong(direction, t)), t);
  const prismPoint = (direction) => plus(shadowPoint(direction), t, dot(direction, t) < 0 ? -1 : 1);
  if (!isSolid()) {
    const [shadow, corners] = [shadowPoint, prismPoint].map((support) => outline(support, view.axes[0], view.axes[1] ?? zero()));
    return { shadow: { points: shadow.map(inView) }, prism: { points: corners.map(inView) }, corners };
  }
  if (norm(inView(t)) > norm(t) * (1 - 1e-9)) return prismOnPolygon(t, shadowPoint);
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

function showPrism() {
  if (isSlice()) {
    say("prism-text", "The prism is drawn in shadows: choose Shadow.");
    return [];
  }
  const place = form.along.selectedIndex;
  const [t, name] = [space.vectors[place], shortName(space.rows[place])];
  const { shadow, prism, corners } = prismOf(t);
  const checked = corners.filter((_, k) => k % Math.ceil(corners.length / MOST_CHECKED) === 0);
  const { share, settled } = checked.map(gauge).reduce((a, b) => (b.share > a.share ? b : a));
  const reach = `${settled ? "" : "at most "}${percent(share)}`;
  const set = space.whole ? "M_T" : "the inner set";
  say(
    "prism-text",
    `Purple: the shadow of ${set} along ${name}. Green: the prism, which is the shadow plus [−${name}, ${name}].`,
    `Of ${checked.length} corners of the prism, the farthest is ${reach} of the way to the boundary of ${set}.`,
    !space.whole && "The inner set is not all of M_T, so its prism may stick out.",
  );
  return [
    ...bodyTraces({ ...prism, name: "prism", colour: COLOURS.prism, opacity: 0.3, width: 4 }, 2),
    ...bodyTraces({ ...shadow, name: "shadow", colour: COLOURS.shadow, opacity: 0.25, width: 4 }),
    lines("along", [times(-1, t), t].map(inView), COLOURS.path, 4),
  ];
}

function startPrism() {
  listVectors(form.along);
  form.along.addEventListener("change", draw);
}

const flatKey = (flat) => flat.rows.join("-");
const shownPieces = () => view.pieces.filter((piece) => !piece.flats.some((flat) => flatsOff.has(flatKey(flat))));

// In a close-up of M_T the pieces would only cross the picture. Solid ones are opaque while they are
// the subject, so that the outermost shows.
function pieceTraces() {
  const activity = form.activity.value;
  if (hidden.has("chains") || isCloseUp() || !["worst", "chains"].includes(activity)) return [];
  const pieces = shownPieces();
  const faint = pieces.length > 12 ? 0.02 : 0.08;
  const opacity = isSolid() && activity === "chains" ? 1 : faint;
  return pieces.flatMap((piece) => bodyTraces({ ...piece, name: "chains", opacity, width: piece.flats.length > 1 ? 1 : 3 }));
}

function showChains() {
  const none = isSlice() ? "Chains are drawn in shadows: choose Shadow." : "No chains are drawn in this view.";
  say("chains-text", view.pieces.length ? `${shownPieces().length} of ${counted(view.pieces.length, "chain")} drawn` : none, view.pieces.length && isSolid() && view.kind && "The pieces are coarse, so the borders between colours are rough.");
  for (const box of byId("flats").querySelectorAll("input")) box.checked = !flatsOff.has(box.value);
  return [];
}

function switchFlats(change) {
  change();
  reveal("chains");
  draw();
}

function listFlats() {
  const flats = new Map(view.pieces.flatMap((piece) => piece.flats.map((flat) => [flatKey(flat), flat])));
  const ordered = [...flats].sort(([, a], [, b]) => a.rank - b.rank || (a.rows.map((row, k) => row - b.rows[k]).find(Boolean) ?? 0));
  const rows = ordered.map(([key, flat]) => {
    const through = view.pieces.filter((piece) => piece.flats.some((each) => flatKey(each) === key));
    const box = Object.assign(element("input"), { type: "checkbox", value: key, id: `flat-${key}` });
    box.addEventListener("change", () => switchFlats(() => flatsOff[box.checked ? "delete" : "add"](key)));
    const only = Object.assign(element("button", "Only"), { type: "button", id: `only-${key}`, ariaLabel: `Only the ${flat.name}` });
    only.addEventListener("click", () => switchFlats(() => {
      for (const other of flats.keys()) flatsOff.add(other);
      for (const piece of through) for (const each of piece.flats) flatsOff.delete(flatKey(each));
    }));
    const swatch = element("span", "", "swatch");
    Object.assign(swatch.style, { border: "0", background: `linear-gradient(90deg, ${[through[0], ...through].map((piece) => piece.colour)})` });
    const [row, label] = [element("div"), element("label")];
    label.append(box, swatch, element("span", flat.rank === 1 ? `line of ${data.names[flat.rows[0]] ?? flat.name.slice(8)}` : flat.name));
    row.append(label, only);
    return row;
  });
  byId("flats").replaceChildren(...rows);
}

function startChains() {
  form["all-flats"].addEventListener("click", () => switchFlats(() => flatsOff.clear()));
}
