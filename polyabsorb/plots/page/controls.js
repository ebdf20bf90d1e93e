// The controls that all activities share, and the start.

const DWARFED = 8; // From this magnification on, the comparison has a close-up, and from its square a dot.
const CONFIG = { responsive: true, scrollZoom: true, displayModeBar: false, doubleClick: false };
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));
const usable = data.views.filter((each) => hasWebGL || each.labels.length < 3);
let chosenView; // `view` differs from it only in a side view.
let ticked;
let drawings = 0; // Those that are not yet on the screen.

// The layers that each activity starts with, and what writes its text and returns its own traces.
const ACTIVITIES = {
  compare: [data.compared, () => []],
  worst: [["cylinders", "inner", "path", "vectors"], () => []],
  game: [["cylinders", "inner", "vectors"], showGame],
  vertex: [["inner", "vertices", "path"], showVertex],
  prism: [["inner"], showReason],
  chains: [["constructed", "chains"], showChains],
  iterates: [["cylinders", "inner"], showIterate],
};

// Users' text gets no subscripts.
const verbatim = (tag, text, className = "") => Object.assign(element(tag, "", className), { textContent: text });

function fillText() {
  byId("input").textContent = data.input;
  byId("summary").append(element("span", data.summary));
  byId("cautions").append(...data.cautions.map((text) => element("p", text, "caution")));
  byId("cautions").append(...data.warnings.map((text) => verbatim("p", text, "caution")));
  byId("iterates-note").textContent = data.iteratesNote;
  byId("between").hidden = data.closed;
  byId("version").textContent = data.version;
  for (const [label, value, meaning] of data.table) {
    const row = element("tr", "", value ? "" : "heading");
    row.append(element("th", label), (label === "T" ? verbatim : element)("td", value), element("td", meaning));
    byId("table").append(row);
  }
}

function showIterate() {
  const place = form.iterate.valueAsNumber;
  const limit = place > data.iterates.length;
  const mesh = limit ? layerNamed("inner") : view.iterates[place - 1];
  const last = `The limit: M_T, ${data.closed ? "" : "drawn as its inner set, of "}radius ${digits(data.radius)}`;
  say("iterate-text", ["Iterate 0: the origin", ...data.iterates, last][place], place && !mesh && "It is not drawn in this view.");
  return mesh ? bodyTraces({ ...mesh, name: "iterate", colour: COLOURS.green, opacity: 0.4, width: 1.2, covers: false }) : [];
}

// Everything that has a switch here. The chains have one only in their own activity.
function switches() {
  const activity = form.activity.value;
  const label = data.closed ? "vertices of M_T" : "points of the inner set";
  return [
    ...view.layers.map((layer) => (layer.name === "path" && activity === "vertex" ? { ...layer, label: "greedy path to the vertex" } : layer)),
    view.corners.length && { name: "vertices", label, form: "dots", colour: COLOURS.vertex, opacity: 1, extent: view.extent.minimal },
    view.pieces.length && activity === "chains" && { name: "chains", label: view.piecesLabel, form: "body", colour: view.pieces[0].colour, opacity: 0.2, extent: view.extent.all },
  ].filter(Boolean);
}

// The frame of M_T also holds C_T, if that is switched on.
const closeExtent = () => Math.max(view.extent.minimal, (ticked.has("cylinders") && extentOf("cylinders")) || 0);

// A game or an iterate may be a speck in M_T, so the frame follows it, by doublings.
function frame() {
  if (form.zoom.value !== "near") return form.zoom.value === "all" ? view.extent.all : closeExtent();
  const reached = form.activity.value === "game" ? turns.map((turn) => norm(turn.point)) : [view.iterates[form.iterate.value - 1]?.extent ?? Infinity];
  const near = 2 ** Math.ceil(Math.log2(1.5 * Math.max(data.longest, ...reached)));
  return 4 * near < view.extent.minimal ? near : closeExtent();
}

const extentOf = (name) => switches().find((layer) => layer.name === name)?.extent;
// A set far outside the frame would show nothing, so its switch is off; as is that of a path that is lacking.
const isShown = (name, extent = frame()) => ticked.has(name) && extentOf(name) <= 1.5 * extent && (name !== "path" || Boolean(path.rows));

// In a frame that dwarfs M_T, a dot marks it and a second panel shows all that fits.
function withCloseUp(traces) {
  const [whole, close] = [frame(), closeExtent()];
  if (whole < DWARFED * close || !isShown("inner")) return [traces, [whole]];
  const near = traces.filter(({ name }) => extentOf(name) === undefined || isShown(name, close));
  const marks = whole < DWARFED ** 2 * close ? [] : [dots("inner", [[0, 0, 0]], layerNamed("inner").colour, 7)];
  return [[...traces, ...marks, ...near.map(inCloseUp)], [whole, close]];
}

// The picture is busy until its last change is on the screen. WebGL paints a frame later than Plotly says.
async function draw() {
  for (const box of byId("toggles").querySelectorAll("input")) box.checked = isShown(box.id.replace("show-", ""));
  const [, own] = ACTIVITIES[form.activity.value];
  const layers = view.layers.filter((layer) => layer.form !== "line" && isShown(layer.name));
  const [traces, extents] = withCloseUp([...layers.flatMap(layerTraces), ...cornerTraces(), ...showPath(), ...own()]);
  // An empty trace keeps the axes when every set is switched off.
  if (!traces.length) traces.push(scatter("", [[0, 0, 0]], { mode: "lines" }));
  plot.setAttribute("aria-busy", Boolean(++drawings));
  const painted = Plotly.react(plot, traces, layout(extents), CONFIG);
  showLegend();
  await painted;
  requestAnimationFrame(() => requestAnimationFrame(() => plot.setAttribute("aria-busy", Boolean(--drawings))));
}

// Ticks a layer, and changes the frame if the layer is too large or too small for it.
function reveal(name) {
  ticked.add(name);
  if (!isShown(name)) form.zoom.value = extentOf(name) <= 1.5 * closeExtent() ? "minimal" : "all";
  else if (!data.compared.includes(name) && frame() > DWARFED * closeExtent()) form.zoom.value = "minimal";
}

function toggleFor(layer) {
  const box = Object.assign(element("input"), { type: "checkbox", id: `show-${layer.name}` });
  box.addEventListener("change", () => {
    box.checked ? reveal(layer.name) : ticked.delete(layer.name);
    draw();
  });
  const label = element("label");
  label.append(box, ...swatchAndLabel(layer));
  return label;
}

function chooseView() {
  stopPlaying();
  const here = usable.filter((each) => each.space === form.space.value);
  view = chosenView = here.find((each) => each.kind === form.kind.value) ?? here[0];
  for (const radio of form.kind) {
    radio.disabled = !here.some((each) => each.kind === radio.value);
    radio.checked = radio.value === view.kind;
  }
  if (form.activity.value === "prism") view = reasonView();
  byId("choice").hidden = usable.length === 1 && !chosenView.kind;
  byId("toggles").replaceChildren(...switches().map(toggleFor));
  listFlats();
  const kind = view.kind ? (isSlice() ? "A slice is the intersection." : "A shadow is the orthogonal projection.") : "";
  const side = view !== chosenView && form.side.disabled && "The chosen view cannot show this, so the picture is from the side of t.";
  say("view-hint", side, `${kind} Drag to ${isSolid() ? "rotate" : "move"}, scroll to zoom.`);
  const lost = usable.length < data.views.length ? "Views in three dimensions need WebGL, which is off." : "";
  byId("notes").replaceChildren(...[...view.notes, data.viewsNote, lost].filter(Boolean).map((text) => element("p", text)));
  return draw();
}

// Shows the activity's controls and its path, and leaves the layers and the frame as they are.
function openActivity() {
  const activity = form.activity.value;
  for (const panel of document.querySelectorAll("[data-activity]")) {
    panel.hidden = !panel.dataset.activity.split(" ").includes(activity);
  }
  form.vertex.value = chosenVertex;
  follow(activity === "vertex" ? pathTo(chosenVertex) : worstPath);
  return chooseView();
}

// Each activity starts with its own layers, in the frame that fits them.
function chooseActivity() {
  const activity = form.activity.value;
  ticked = new Set(ACTIVITIES[activity][0]);
  if (data.closed) ticked.delete("cylinders");
  if (activity === "prism" && form.reason.value === "slab") ticked.add("vertices");
  form.zoom.value = { compare: "all", chains: "all", game: "near", iterates: "near" }[activity] ?? "minimal";
  lastDrawn.frame = null;
  return openActivity();
}

// A frame shows the set that it is named after. A click on the chosen frame goes back to it.
function chooseFrame() {
  const layer = { all: "constructed", minimal: "inner" }[form.zoom.value];
  if (layer) ticked.add(layer);
  reframe();
}

function start() {
  fillText();
  if (!usable.length) {
    byId("controls").hidden = byId("under").hidden = true;
    plot.removeAttribute("aria-busy");
    plot.append(element("p", "This picture needs WebGL, which is off.", "caution"));
    return;
  }
  const [first] = usable;
  for (const name of new Set(usable.map((each) => each.space))) {
    form.space.add(new Option(name[0].toUpperCase() + name.slice(1), name));
  }
  form.kind.value = first.kind ?? "shadow";
  form.iterate.max = data.iterates.length + 1;
  form.iterate.value = 1;
  startPaths();
  if (space) [startGame, startReasons].forEach((begin) => begin());
  if (space?.listed) startVertices();
  form["all-flats"].addEventListener("click", () => switchChains(() => true));
  for (const radio of form.activity) {
    radio.disabled = { game: !space, prism: !space, vertex: !space?.listed }[radio.value] ?? false;
    radio.addEventListener("change", chooseActivity);
  }
  const lacks = space ? "M_T has too many vertices to list here." : "T is too large to compute with in this page.";
  say("activity-note", !space?.listed && lacks);

  byId("controls").addEventListener("submit", (event) => event.preventDefault());
  for (const control of [form.space, ...form.kind]) {
    control.addEventListener("change", () => {
      form.side.checked = form.side.disabled; // The side view yields to a chosen one, if it can.
      chooseView();
    });
  }
  for (const radio of form.zoom) radio.addEventListener("click", chooseFrame);
  form.iterate.addEventListener("input", draw);
  byId("save").addEventListener("click", savePicture);
  chooseActivity();
  startPanels();
}

start();
