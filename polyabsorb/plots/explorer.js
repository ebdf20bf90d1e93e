"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const form = byId("controls").elements;
const plot = byId("plot");

const DWARFED = 8; // From this magnification on, the page opens zoomed in.
const PLAY_SECONDS = 15;
const LIGHT = { x: -1e5, y: 1e5, z: 5e4 };
const lastStep = data.walk.norms.length - 1;
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));
const hidden = new Set();
let view;
let playing = null;

// Text goes in through text nodes alone, so that no name becomes markup.
function element(tag, text = "", className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  text.split(/(?<=(?:^|[\s(/])[KMδπ])_([Tt])\b/).forEach((piece, place) => {
    node.append(place % 2 ? element("sub", piece) : piece);
  });
  return node;
}

function fillText() {
  byId("summary").append(element("span", data.summary));
  byId("cautions").append(...data.cautions.map((text) => element("p", text, "caution")));
  byId("iterates-note").textContent = data.iteratesNote;
  byId("version").textContent = data.version;
  for (const [label, value, meaning] of data.table) {
    const row = element("tr", "", value ? "" : "heading");
    const cell = element("td", value);
    if (label === "T") cell.textContent = value;
    row.append(element("th", label), cell, element("td", meaning));
    byId("table").append(row);
  }
}

function tint({ colour, opacity, covers }) {
  const parts = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  if (!covers) return `rgba(${parts}, ${opacity})`;
  return `rgb(${parts.map((part) => Math.round(255 - opacity * (255 - part)))})`;
}

// Traces

const isSolid = () => view.labels.length === 3;

function pointsOf({ columns, unit }) {
  return columns[0].map((_, row) => columns.map((column) => column[row] * unit));
}

// A null among the points lifts the pen.
function scatter(name, points, look) {
  const column = (axis) => points.map((point) => point && (point[axis] ?? 0));
  const trace = { name, x: column(0), y: column(1), hoverinfo: "skip", ...look };
  return isSolid() ? { ...trace, type: "scatter3d", z: column(2) } : { ...trace, type: "scatter" };
}

function bodyTraces(layer, depth) {
  const { name, colour, opacity } = layer;
  const points = pointsOf(layer);
  if (points.length < 3) {
    const width = Math.max(18 - 5 * depth, 3);
    const mode = points.length === 1 ? "markers" : "lines";
    return [scatter(name, points, { mode, line: { color: colour, width }, marker: { color: colour } })];
  }
  if (!isSolid()) {
    const line = { color: colour, width: layer.dashed ? 3.5 : 1.5, dash: layer.dashed ? "dash" : "solid" };
    const look = { mode: "lines", line, fill: "toself", fillcolor: tint(layer) };
    return [scatter(name, [...points, points[0]], look)];
  }
  // Plotly drops the normals of tiny triangles unless the epsilons are 0.
  const lighting = { ambient: 0.55, diffuse: 0.75, specular: 0, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
  const [i, j, k] = layer.triangles;
  const look = { i, j, k, color: colour, opacity, flatshading: true, lighting, lightposition: LIGHT };
  const surface = { ...scatter(name, points, look), type: "mesh3d" };
  if (layer.dashed || !layer.edges.length) return [surface];
  const creases = layer.edges.flatMap(([from, to]) => [points[from], points[to], null]);
  return [surface, scatter(name, creases, { mode: "lines", line: { color: colour, width: 1.5 } })];
}

function layerTraces(layer, depth) {
  if (layer.form === "body") return bodyTraces(layer, depth);
  const { name, colour: color } = layer;
  const points = pointsOf(layer);
  const dots = (some, size) =>
    scatter(name, some, {
      mode: "markers",
      marker: { color, size: isSolid() ? size / 2 : size },
      hoverinfo: isSolid() ? "x+y+z" : "x+y",
    });
  const lines = (some, width) =>
    scatter(name, some, { mode: "lines", line: { color, width: isSolid() ? 2 * width : width } });
  if (layer.form === "dots") return [dots(points, points.length < 200 ? 6 : 3)];
  if (layer.form === "rays") {
    return [lines(points.flatMap((point) => [[0, 0, 0], point, null]), 1.2), dots(points, 4)];
  }
  const walked = points.slice(0, form.step.valueAsNumber + 1);
  return [lines(walked, points.length < 200 ? 1.6 : 1), dots(walked.slice(-1), 12)];
}

function shownLayers() {
  const layers = view.layers.filter((layer) => !hidden.has(layer.name));
  const mesh = view.iterates[form.iterate.valueAsNumber - 1];
  const iterate = mesh ? [{ name: "iterate", ...data.iterateStyle, ...mesh }] : [];
  const isBody = (layer) => layer.form === "body";
  return [...layers.filter(isBody), ...iterate, ...layers.filter((layer) => !isBody(layer))];
}

function layout() {
  const reach = 1.06 * view.extent[form.zoom.value];
  const axis = (place) => ({
    title: { text: view.labels[place] ?? "" },
    range: [-reach, reach],
    exponentformat: "e",
    zeroline: false,
    gridcolor: "#e8e8e8",
    nticks: 7,
    automargin: true,
  });
  // The user's rotation or zoom lasts for as long as the revision stays the same.
  const common = { showlegend: false, uirevision: `${view.space} ${isSolid() || form.zoom.value}` };
  if (!isSolid()) {
    const yaxis = { ...axis(1), scaleanchor: "x", visible: view.labels.length > 1 };
    return { ...common, xaxis: axis(0), yaxis, dragmode: "pan", margin: { l: 50, r: 10, t: 10, b: 45 } };
  }
  const [turn, tilt] = view.camera.map((degrees) => (degrees * Math.PI) / 180);
  const distance = 2.15 * Math.max(1, plot.clientHeight / plot.clientWidth) * (plot.clientWidth < 500 ? 1.25 : 1);
  const eye = {
    x: distance * Math.cos(turn) * Math.cos(tilt),
    y: distance * Math.sin(turn) * Math.cos(tilt),
    z: distance * Math.sin(tilt),
  };
  const [xaxis, yaxis, zaxis] = [0, 1, 2].map((place) => ({ ...axis(place), showspikes: false }));
  // The camera that Plotly saves lags behind the mouse, so a redraw would jump back.
  const live = plot.layout?.uirevision === common.uirevision && plot._fullLayout?.scene?._scene?.getCamera?.();
  const camera = live ? { eye: live.eye, center: live.center } : { eye, center: { x: 0, y: 0, z: -0.14 } };
  const scene = { xaxis, yaxis, zaxis, aspectmode: "cube", dragmode: "turntable", camera };
  return { ...common, scene, margin: { l: 0, r: 0, t: 0, b: 0 } };
}

// Controls

function describe() {
  const step = form.step.valueAsNumber;
  const { unit, counts, norms, note } = data.walk;
  form["step-text"].value = `After ${unit} ${counts[step]} of ${counts[lastStep]}: norm ${norms[step]}`;
  const sliced = view.kind === "slice";
  byId("walk-box").disabled = sliced;
  byId("walk-note").replaceChildren(element("span", sliced ? "A path has no slice: choose Shadow." : note));
  byId("iterate-box").disabled = !view.iterates.length;
  form["iterate-text"].value = view.iterates.length
    ? (data.iterates[form.iterate.valueAsNumber - 1] ?? "None shown: move the slider.")
    : "None in this view.";
  const times = view.extent.all / view.extent.minimal;
  const hints = [isSolid() ? "Drag to rotate, scroll to zoom." : "Drag to move, scroll to zoom."];
  if (view.kind) hints.unshift(sliced ? "A slice is the intersection." : "A shadow is the orthogonal projection.");
  if (form.zoom.value === "minimal" && times > 2) {
    const rounded = times < 1e6 ? Number(times.toPrecision(2)).toLocaleString("en") : times.toPrecision(2);
    hints.push(`The edge of K_T is outside this frame, ${rounded} times as far out.`);
  }
  byId("view-hint").replaceChildren(element("span", hints.join(" ")));
}

function draw() {
  describe();
  // A solid far outside the frame shows nothing, and overflows the floats of WebGL.
  const far = (layer) => layer.form === "body" && layer.unit > view.extent[form.zoom.value] / 100;
  const traces = shownLayers().filter((layer) => !far(layer)).flatMap(layerTraces);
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

const usable = data.views.filter((each) => hasWebGL || each.labels.length < 3);

function chooseView() {
  stop();
  const here = usable.filter((each) => each.space === form.space.value);
  view = here.find((each) => each.kind === form.kind.value) ?? here[0];
  for (const radio of form.kind) {
    radio.disabled = !here.some((each) => each.kind === radio.value);
    radio.checked = radio.value === view.kind;
  }
  byId("toggles").replaceChildren(...view.layers.map(toggleFor));
  const lost = usable.length < data.views.length ? "Views in three dimensions need WebGL, which is off." : "";
  const notes = [...view.notes, data.viewsNote, lost].filter(Boolean);
  byId("notes").replaceChildren(...notes.map((text) => element("p", text)));
  return draw();
}

// What is being moved must be visible.
function reveal(name) {
  if (hidden.delete(name)) byId(`show-${name}`).checked = true;
  if (view.extent.all > 2 * view.extent.minimal) form.zoom.value = "minimal";
}

function stop() {
  cancelAnimationFrame(playing);
  playing = null;
  form.play.textContent = "Play";
}

function play() {
  if (playing !== null) return stop();
  reveal("path");
  form.play.textContent = "Pause";
  if (form.step.valueAsNumber === lastStep) form.step.value = 0;
  // The first steps are the telling ones, so the pace starts slowly and picks up.
  const duration = 1000 * Math.min(PLAY_SECONDS, 0.5 * lastStep);
  const start = performance.now() - duration * Math.sqrt(form.step.valueAsNumber / lastStep);
  const advance = () => {
    const done = Math.min((performance.now() - start) / duration, 1);
    const step = Math.round(lastStep * done ** 2);
    if (step !== form.step.valueAsNumber) {
      form.step.value = step;
      draw();
    }
    if (done < 1) playing = requestAnimationFrame(advance);
    else stop();
  };
  draw();
  playing = requestAnimationFrame(advance);
}

function start() {
  fillText();
  if (!usable.length) {
    byId("controls").hidden = true;
    plot.append(element("p", "This picture needs WebGL, which is off.", "caution"));
    return;
  }
  const [first] = usable;
  for (const space of new Set(usable.map((each) => each.space))) {
    form.space.add(new Option(space[0].toUpperCase() + space.slice(1), space));
  }
  byId("choice").hidden = usable.length === 1 && !first.kind;
  form.kind.value = first.kind ?? "shadow";
  form.zoom.value = first.extent.all > DWARFED * first.extent.minimal ? "minimal" : "all";
  form.step.max = lastStep;
  form.step.value = lastStep;
  form.iterate.max = data.iterates.length;

  for (const control of [form.space, ...form.kind]) control.addEventListener("change", chooseView);
  for (const radio of form.zoom) radio.addEventListener("change", draw);
  form.play.addEventListener("click", play);
  form.step.addEventListener("input", () => {
    stop();
    reveal("path");
    draw();
  });
  form.iterate.addEventListener("input", () => {
    reveal("iterate");
    draw();
  });
  chooseView().then(() => (document.body.dataset.ready = "yes"));
}

start();
