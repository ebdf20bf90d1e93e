// The controls that all activities share, and the start.

const DWARFED = 8; // From this magnification on, the page opens zoomed in.
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));
const usable = data.views.filter((each) => hasWebGL || each.labels.length < 3);
const hidden = new Set();

// Each writes its text and returns its traces.
const ACTIVITIES = { worst: showPath, game: showGame, vertex: showVertex, prism: showPrism, chains: showChains, iterates: showIterate };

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
  const limit = place === data.iterates.length;
  const mesh = limit ? view.layers.find((layer) => layer.name === "inner") : view.iterates[place - 1];
  say("iterate-text", data.iterates[place - 1] ?? "Iterate 0: the origin", place && !mesh && "It is not drawn in this view.");
  return mesh ? bodyTraces({ ...mesh, ...data.iterateStyle, name: "iterate" }) : [];
}

function describeView() {
  const ratio = view.extent.all / view.extent.minimal;
  const hints = [isSolid() ? "Drag to rotate, scroll to zoom." : "Drag to move, scroll to zoom."];
  if (view.kind) hints.unshift(isSlice() ? "A slice is the intersection." : "A shadow is the orthogonal projection.");
  if (isCloseUp()) {
    const rounded = ratio < 1e6 ? Number(ratio.toPrecision(2)).toLocaleString("en") : ratio.toPrecision(2);
    hints.push(`The edge of K_T is outside this frame, ${rounded} times as far out.`);
  }
  say("view-hint", hints.join(" "));
}

const isCloseUp = () => form.zoom.value === "minimal" && view.extent.all > 2 * view.extent.minimal;

function draw() {
  const activity = form.activity.value;
  for (const panel of document.querySelectorAll("[data-activity]")) {
    panel.hidden = !panel.dataset.activity.split(" ").includes(activity);
  }
  describeView();
  // A solid far outside the frame shows nothing, and overflows the floats of WebGL.
  const far = (layer) => layer.form === "body" && layer.unit > view.extent[form.zoom.value] / 100;
  const layers = view.layers.filter((layer) => layer.form !== "line" && !hidden.has(layer.name) && !far(layer));
  const bodies = layers.filter((layer) => layer.form === "body");
  const traces = [
    ...bodies.flatMap(layerTraces),
    ...pieceTraces(),
    ...layers.filter((layer) => layer.form !== "body").flatMap(layerTraces),
    ...cornerTraces(),
    ...ACTIVITIES[activity](),
  ];
  const buttons = [["toImage", isSolid() ? "resetCameraLastSave3d" : "resetScale2d"]];
  const config = { responsive: true, scrollZoom: true, displaylogo: false, modeBarButtons: buttons };
  // An empty trace keeps the axes when every set is switched off.
  return Plotly.react(plot, traces.length ? traces : [scatter("", [[0, 0, 0]], { mode: "lines" })], layout(), config);
}

function toggleFor(layer) {
  const box = Object.assign(element("input"), { type: "checkbox", id: `show-${layer.name}` });
  box.checked = !hidden.has(layer.name);
  box.addEventListener("change", () => {
    hidden[box.checked ? "delete" : "add"](layer.name);
    draw();
  });
  const swatch = element("span", "", `swatch ${layer.form}`);
  Object.assign(swatch.style, {
    borderColor: layer.colour,
    borderStyle: layer.dashed ? "dashed" : "solid",
    background: tint(layer),
  });
  const label = element("label");
  label.append(box, swatch, element("span", layer.label));
  return label;
}

function chooseView() {
  stopPlaying();
  const here = usable.filter((each) => each.space === form.space.value);
  view = here.find((each) => each.kind === form.kind.value) ?? here[0];
  for (const radio of form.kind) {
    radio.disabled = !here.some((each) => each.kind === radio.value);
    radio.checked = radio.value === view.kind;
  }
  const extras = [
    view.pieces.length && { name: "chains", label: view.piecesLabel, form: "body", colour: view.pieces[0].colour, opacity: 0.2 },
    view.corners.length && { name: "vertices", label: data.closed || data.vertices.exact ? "vertices of M_T" : "points of the inner set", form: "dots", colour: COLOURS.vertex, opacity: 1 },
  ];
  byId("toggles").replaceChildren(...[...view.layers, ...extras.filter(Boolean)].map(toggleFor));
  listFlats();
  const lost = usable.length < data.views.length ? "Views in three dimensions need WebGL, which is off." : "";
  const notes = [...view.notes, data.viewsNote, lost].filter(Boolean);
  byId("notes").replaceChildren(...notes.map((text) => element("p", text)));
  return draw();
}

function setShown(name, shown) {
  hidden[shown ? "delete" : "add"](name);
  if (byId(`show-${name}`)) byId(`show-${name}`).checked = shown;
}

// What is being moved must be visible.
function reveal(name) {
  setShown(name, true);
  if (name === "chains") form.zoom.value = "all";
  else if (view.extent.all > 2 * view.extent.minimal) form.zoom.value = "minimal";
}

function chooseActivity() {
  const activity = form.activity.value;
  reveal({ worst: "path", vertex: "vertices", chains: "chains" }[activity] ?? "inner");
  if (activity !== "worst") setShown("lattice", false); // Its dots would hide the rest.
  if (activity === "vertex") return chooseVertex(chosenVertex);
  follow(worstPath);
  return draw();
}

function start() {
  fillText();
  if (!usable.length) {
    byId("controls").hidden = true;
    plot.append(element("p", "This picture needs WebGL, which is off.", "caution"));
    return;
  }
  const [first] = usable;
  for (const name of new Set(usable.map((each) => each.space))) {
    form.space.add(new Option(name[0].toUpperCase() + name.slice(1), name));
  }
  byId("choice").hidden = usable.length === 1 && !first.kind;
  form.kind.value = first.kind ?? "shadow";
  form.zoom.value = first.extent.all > DWARFED * first.extent.minimal ? "minimal" : "all";
  form.iterate.max = data.iterates.length;
  form.iterate.value = 1;
  follow(worstPath);
  startPaths();
  if (space) [startGame, startPrism].forEach((begin) => begin());
  if (data.vertices) startVertices();
  startChains();
  for (const radio of form.activity) {
    radio.disabled = { game: !space, prism: !space, vertex: !data.vertices }[radio.value] ?? false;
    radio.addEventListener("change", chooseActivity);
  }
  const lacks = space ? "M_T has too many vertices to list here." : "T is too large to compute with in this page.";
  say("activity-note", !data.vertices && lacks);

  byId("controls").addEventListener("submit", (event) => event.preventDefault());
  for (const control of [form.space, ...form.kind]) control.addEventListener("change", chooseView);
  for (const radio of form.zoom) radio.addEventListener("change", draw);
  form.iterate.addEventListener("input", draw);
  chooseView().then(() => (document.body.dataset.ready = "yes"));
}

start();
