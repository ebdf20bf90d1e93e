// Text, and Plotly's traces for the present view.

const byId = (id) => document.getElementById(id);
const form = byId("controls").elements;
const plot = byId("plot");

const LIGHT = { x: -1e5, y: 1e5, z: 5e4 };
const COLOURS = { path: data.pathColour, green: "#009E73", purple: "#882255", vertex: "#003B5C", orbit: "#CC79A7" };
const SUBSCRIPT = /(?<=(?:^|[\s(/])[CKMδπ])_([Tt])\b/;
let view;

// Text goes in through text nodes alone, so that no name becomes markup.
function element(tag, text = "", className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  text.split(SUBSCRIPT).forEach((piece, place) => {
    node.append(place % 2 ? element("sub", piece) : piece);
  });
  return node;
}

function say(id, ...lines) {
  byId(id).replaceChildren(...lines.filter(Boolean).map((line) => element("span", line, "line")));
}

function digits(x, count = 5) {
  const rounded = Number(x.toPrecision(count));
  return (Math.abs(rounded) < 1e7 ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${Math.floor(1000 * share + 1e-3) / 10}%`;
const normText = (length) => `norm ${digits(length)}, ${percent(length / data.radius)} of ${data.radiusName}`;
const shortName = (row) => data.names[row].split(" ")[0];
const stepText = (scale, row) => `${scale < 0 ? "" : "+"}${digits(scale, 4)} × ${shortName(row)}, where ${data.names[row]}`;

// In T's own coordinates, without the digits that the stored points lack.
function pointText(point, count = 5) {
  const grain = 10 * space.unit;
  const texts = space.axes.map((axis) => digits(Math.round(dot(axis, point) / grain) * grain, count));
  return `(${texts.join(", ")}${space.cutShort ? ", …" : ""})`;
}

function tint({ colour, opacity, covers }) {
  const parts = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  if (!covers) return `rgba(${parts}, ${opacity})`;
  return `rgb(${parts.map((part) => Math.round(255 - opacity * (255 - part)))})`;
}

const isSolid = () => view.labels.length === 3;
const isSlice = () => view.kind === "slice";
const layerNamed = (name) => view.layers.find((layer) => layer.name === name);
const inView = (point) => view.axes.map((axis) => dot(axis, point));

// A null among the points lifts the pen.
function scatter(name, points, look) {
  const column = (axis) => points.map((point) => point && (point[axis] ?? 0));
  const trace = { name, x: column(0), y: column(1), hoverinfo: "skip", ...look };
  return isSolid() ? { ...trace, type: "scatter3d", z: column(2) } : { ...trace, type: "scatter" };
}

function bodyTraces(layer, depth = 3) {
  const { name, colour, opacity } = layer;
  const points = layer.points ?? pointsOf(layer);
  if (points.length < 3) {
    const width = Math.max(18 - 5 * depth, 3);
    const mode = points.length === 1 ? "markers" : "lines";
    return [scatter(name, points, { mode, line: { color: colour, width }, marker: { color: colour } })];
  }
  if (!isSolid()) {
    const line = { color: colour, width: 1.3 * layer.width, dash: layer.dashed ? "dash" : "solid" };
    const look = { mode: "lines", line, fill: "toself", fillcolor: tint(layer) };
    return [scatter(name, [...points, points[0]], look)];
  }
  // Plotly drops the normals of tiny triangles unless the epsilons are 0.
  const lighting = { ambient: 0.55, diffuse: 0.75, specular: 0, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
  const [i, j, k] = layer.triangles ?? [];
  const faces = layer.triangles ? { i, j, k } : { alphahull: 0 };
  const look = { ...faces, color: colour, opacity, flatshading: true, lighting, lightposition: LIGHT };
  const surface = { ...scatter(name, points, look), type: "mesh3d" };
  if (!layer.edges.length) return [surface];
  const creases = layer.edges.flatMap(([from, to]) => [points[from], points[to], null]);
  return [surface, scatter(name, creases, { mode: "lines", line: { color: colour, width: layer.width * (layer.edges.length > 2000 ? 0.8 : 1.5) } })];
}

function dots(name, points, color, size) {
  const symbol = points.length > 1000 ? "square" : "circle"; // WebGL builds each circle from many triangles.
  return scatter(name, points, { mode: "markers", marker: { color, symbol, size: isSolid() ? size / 2 : size } });
}

function lines(name, points, color, width, dash = "solid") {
  return scatter(name, points, { mode: "lines", line: { color, dash, width: isSolid() ? 2 * width : width } });
}

function layerTraces(layer, depth) {
  if (layer.form === "body") return bodyTraces(layer, depth);
  const { name, colour } = layer;
  const points = layer.points ?? pointsOf(layer);
  const hoverinfo = isSolid() ? "x+y+z" : "x+y";
  if (layer.form === "dots") return [{ ...dots(name, points, colour, points.length < 200 ? 6 : 3), hoverinfo }];
  const rays = points.flatMap((point) => [[0, 0, 0], point, null]);
  return [lines(name, rays, colour, 1.2), { ...dots(name, points, colour, 4), hoverinfo }];
}

// A path with its last step in bold, and the name of that step's vector at its end.
function pathTraces(name, points, label, colour) {
  const end = dots(name, points.slice(-1), colour, 12);
  return [
    lines(name, points, colour, points.length < 200 ? 1.6 : 1),
    lines(name, points.slice(-2), colour, 4),
    { ...end, mode: "markers+text", text: [label], textposition: "top right", textfont: { size: 16, color: "#000" } },
  ];
}
