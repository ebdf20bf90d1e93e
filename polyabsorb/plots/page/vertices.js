// Choosing a vertex of M_T: its coordinates, its orbit and a greedy path to it.

const CLICK_PIXELS = 14; // How far from a dot a click may be, and how far the pointer may move in one.
const MOST_MISS = 2e-3; // Twice what the stored paths may miss by, as a share of G(T).
const SHORT_EXACT = 70; // Characters; longer exact coordinates are folded away.

let chosenVertex = vertices.reduce((best, point, k) => (norm(point) > norm(vertices[best]) * (1 + 1e-6) ? k : best), 0);

const orbitOf = (vertex) => [...vertices.keys()].filter((k) => data.routes?.orbits[k] === (data.routes?.orbits[vertex] ?? -1));
const isVisible = (vertex) => !isSlice() || view.corners.includes(vertex);

// Only one word is stored for each orbit; a symmetry of T takes it to the others.
function pathTo(vertex) {
  if (!data.routes) return { note: "Orbits and paths need the exact set, which this run did not prove." };
  const { orbits, words, symmetries, carriedBy } = data.routes;
  const [rules, images] = [words[orbits[vertex]], symmetries[carriedBy[vertex]]];
  if (!rules || !images) return { note: `Its path did not fit this page; exact_set.witness(${vertex}) gives it.` };
  const image = (item) => (item < LETTERS ? images[item >> 1] ^ (item & 1) : item);
  const found = pathOf(rules.map(([items, repeats]) => [items.map(image), repeats]));
  const miss = found ? norm(plus(found.points.at(-1), vertices[vertex], -1)) : Infinity;
  if (!(miss <= MOST_MISS * data.radius)) return { note: "Its path is too long to follow in floating point." };
  const end = miss < 1e-6 * data.radius ? "at the vertex" : `${digits(miss, 2)} from the vertex; a longer one gets closer`;
  return { ...found, note: `This greedy path ends ${end}.${found.sampled ? SAMPLED : ""}` };
}

function typeVertex() {
  const vertex = form.vertex.valueAsNumber;
  if (vertex in vertices) follow(pathTo((chosenVertex = vertex)));
  draw();
}

// The layers and the frame stay as the user has set them.
function clickVertex(vertex) {
  if (form.activity.value !== "vertex") ticked.add("path");
  if (form.zoom.value === "near") form.zoom.value = "minimal";
  [chosenVertex, form.activity.value] = [vertex, "vertex"];
  openActivity();
}

function showVertex() {
  const [point, orbit, exact] = [vertices[chosenVertex], orbitOf(chosenVertex), data.exact?.[chosenVertex]];
  const name = data.closed ? `Vertex ${chosenVertex}` : `Point ${chosenVertex} of the inner set`;
  const [short, whole] = [exact?.length <= SHORT_EXACT, /^[-−\d(), ]+$/.test(exact)];
  const wrong = !(form.vertex.valueAsNumber in vertices);
  say("vertex-error", wrong && `Choose a whole number from 0 to ${vertices.length - 1}.`);
  say(
    "vertex-text",
    short && whole ? `${name} is exactly ${exact}` : `${name} ≈ ${pointText(point, 7)}`,
    short && !whole && `It is exactly ${exact}`,
    `It has ${normText(norm(point))}.`,
    data.routes && `Its orbit has ${orbit.length.toLocaleString("en")} vertices, in pink. M_T has ${counted(new Set(data.routes.orbits).size, "orbit")}.`,
    data.exact && !exact && `This page lacks its exact coordinates; see exact_set.coordinates(${chosenVertex}).`,
    !isVisible(chosenVertex) && "It is not in this slice.",
  );
  if (exact && !short) byId("vertex-text").appendChild(element("details")).append(element("summary", "Exact coordinates"), element("span", exact));
  const placed = (some) => some.filter(isVisible).map((k) => inView(vertices[k]));
  return [dots("orbit", placed(orbit), COLOURS.orbit, 11), dots("chosen", placed([chosenVertex]), "#000", 15)];
}

function cornerTraces() {
  if (!isShown("vertices") || !view.corners.length) return [];
  const small = view.corners.length > 300 || frame() > 3 * view.extent.minimal;
  return [dots("vertices", view.corners.map((k) => inView(vertices[k])), COLOURS.vertex, view.corners.length > 3000 ? 2 : small ? 4 : 7)];
}

// Of the dots under the pointer the nearest, and of two that overlap the one in front.
function vertexAt(x, y) {
  const orbit = form.activity.value === "vertex" ? orbitOf(chosenVertex).filter(isVisible) : [];
  const near = [...(isShown("vertices") ? view.corners : []), ...orbit]
    .flatMap((vertex) => drawnPanels().map((panel) => ({ vertex, place: screenPlace(inView(vertices[vertex]), panel) })))
    .map(({ vertex, place }) => ({ vertex, depth: place[2], miss: Math.hypot(place[0] - x, place[1] - y) }))
    .filter(({ miss }) => miss <= CLICK_PIXELS);
  return near.sort((a, b) => Math.floor(a.miss / 3) - Math.floor(b.miss / 3) || a.depth - b.depth || a.miss - b.miss)[0]?.vertex;
}

function startVertices() {
  form.vertex.max = vertices.length - 1;
  form.vertex.addEventListener("input", typeVertex);
  let down = null;
  plot.addEventListener("pointerdown", (event) => (down = event), true);
  // Plotly covers the page while a button is down, so the release does not reach the plot.
  window.addEventListener("pointerup", ({ clientX, clientY }) => {
    const still = down && Math.hypot(clientX - down.clientX, clientY - down.clientY) < CLICK_PIXELS / 3;
    const vertex = still ? vertexAt(clientX, clientY) : undefined;
    down = null;
    if (vertex !== undefined) setTimeout(clickVertex, 0, vertex);
  }, true);
}
