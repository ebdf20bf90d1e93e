// The picture's panels: the whole frame, and beside it a close-up if that frame dwarfs M_T.

const MARGIN = 1.06;
const PANELS = [
  { xaxis: "xaxis", yaxis: "yaxis", scene: "scene", refs: { xaxis: "x", yaxis: "y" }, domain: [0, 0.45] },
  { xaxis: "xaxis2", yaxis: "yaxis2", scene: "scene2", refs: { xaxis: "x2", yaxis: "y2" }, domain: [0.55, 1] },
];
const SOLID_DOMAINS = [[0, 0.5], [0.5, 1]]; // A solid has its ticks inside its domain.
const EYE_DISTANCE = 2.15; // From here a cube and its ticks fill a square panel.
const NARROW = 420; // Pixels of a panel in which the ticks need more room, and are fewer.

// The user's zoom lasts while `frame` stays the same, and the user's rotation while `space` does.
let lastDrawn = {};
let leadingScene = "scene"; // The one that was turned last; the other follows it.

const panelWidth = (count) => plot.clientWidth / count;
const drawnPanels = () => PANELS.slice(0, lastDrawn.extents.length);
const inCloseUp = (trace) => ({ ...trace, ...(isSolid() ? { scene: PANELS[1].scene } : PANELS[1].refs) });

// A side view is stretched along its first axis if it has a `width`.
function axisLayout(place, extent, count) {
  const reach = MARGIN * ((!place && view.width) || extent);
  const title = { text: view.labels[place] ?? "", standoff: 4 };
  const nticks = panelWidth(count) < NARROW ? 4 : 7;
  return { title, range: [-reach, reach], exponentformat: "e", zeroline: false, gridcolor: "#e8e8e8", nticks, automargin: true, showspikes: false };
}

function flatPanels(extents, keepsZoom) {
  const axes = {};
  extents.forEach((extent, k) => {
    const { xaxis, yaxis, refs, domain } = PANELS[k];
    axes[xaxis] = { ...axisLayout(0, extent, extents.length), anchor: refs.yaxis, domain: extents.length > 1 ? domain : [0, 1] };
    axes[yaxis] = { ...axisLayout(1, extent, extents.length), anchor: refs.xaxis, scaleanchor: !view.width && refs.xaxis, visible: view.labels.length > 1 };
    if (k) axes[yaxis].title.text = "";
    if (keepsZoom) for (const name of [xaxis, yaxis]) axes[name].range = [...plot._fullLayout[name].range];
  });
  return axes;
}

function cameraFor(count, keepsZoom) {
  // The camera in Plotly's layout lags behind the mouse, so a redraw would jump back.
  const scene = lastDrawn.space === view.space && (plot._fullLayout[leadingScene] ?? plot._fullLayout.scene);
  const live = scene?._scene?.getCamera();
  if (live && keepsZoom) return { eye: live.eye, center: live.center };
  const [turn, tilt] = view.camera.map((degrees) => (degrees * Math.PI) / 180);
  const opening = [Math.cos(turn) * Math.cos(tilt), Math.sin(turn) * Math.cos(tilt), Math.sin(tilt)];
  const toEye = live ? unit([..."xyz"].map((name) => live.eye[name] - live.center[name])) : opening;
  const width = panelWidth(count);
  const distance = EYE_DISTANCE * Math.max(1, plot.clientHeight / width) * (width < NARROW ? 1.2 : 1);
  const center = [0, 0, -0.14]; // Leaves room for the ticks below.
  const named = ([x, y, z]) => ({ x, y, z });
  return { eye: named(plus(center, toEye, distance)), center: named(center) };
}

function solidPanels(extents, keepsZoom) {
  const camera = cameraFor(extents.length, keepsZoom);
  const scenes = extents.map((extent, k) => {
    const [xaxis, yaxis, zaxis] = [0, 1, 2].map((place) => axisLayout(place, extent, extents.length));
    const domain = { x: extents.length > 1 ? SOLID_DOMAINS[k] : [0, 1], y: [0, 1] };
    return [PANELS[k].scene, { xaxis, yaxis, zaxis, domain, aspectmode: "cube", dragmode: "turntable", camera: structuredClone(camera) }];
  });
  return Object.fromEntries(scenes);
}

// The panels are of one size and share a camera, so their ranges give the magnification on the screen.
function panelTitles(panels) {
  const [whole, close] = PANELS.map(({ xaxis, scene }) => (panels[xaxis] ?? panels[scene].xaxis).range);
  const ratio = (whole[1] - whole[0]) / (close[1] - close[0]);
  const factor = ratio < 1e6 ? Number(ratio.toPrecision(2)).toLocaleString("en") : digits(ratio, 2);
  const place = { xref: "paper", yref: "paper", y: 1, xanchor: "center", yanchor: "bottom", showarrow: false };
  return [{ ...place, x: 0.225, text: "To scale" }, { ...place, x: 0.75, text: `Magnified ${factor} times` }];
}

// One panel for each extent.
function layout(extents) {
  const frame = `${view.space} ${extents}`;
  const panels = (isSolid() ? solidPanels : flatPanels)(extents, frame === lastDrawn.frame);
  lastDrawn = { space: view.space, frame, extents };
  const annotations = extents.length > 1 ? panelTitles(panels) : [];
  const margin = isSolid() ? { l: 0, r: 0, t: 0, b: 0 } : { l: 50, r: 10, t: 10, b: 45 };
  if (annotations.length) margin.t = 26;
  return { ...panels, annotations, margin, showlegend: false, dragmode: "pan" };
}

// Undoes the user's zoom, and keeps the rotation.
function reframe() {
  lastDrawn.frame = null;
  return draw();
}

function startPanels() {
  plot.on("plotly_doubleclick", () => setTimeout(reframe));
  plot.on("plotly_relayout", (change) => {
    leadingScene = "scene2.camera" in change ? "scene2" : "scene";
    if (drawnPanels().length > 1) setTimeout(draw); // By then the camera has had the mouse's last move.
  });
  byId("reset-view").addEventListener("click", () => {
    lastDrawn.space = null;
    reframe();
  });
}

// Where a point of the view is in the window, and in a solid view how far away. Plotly's own picking
// cannot see through a translucent surface.
function screenPlace(point, panel = PANELS[0]) {
  const [xaxis, yaxis, scene] = [panel.xaxis, panel.yaxis, panel.scene].map((name) => plot._fullLayout[name]);
  if (!isSolid()) {
    const box = plot.getBoundingClientRect();
    const left = box.left + plot.clientLeft + xaxis._offset;
    return [left + xaxis.l2p(point[0]), box.top + plot.clientTop + yaxis._offset + yaxis.l2p(point[1] ?? 0), 0];
  }
  const { glplot, dataScale, container } = scene._scene;
  const { model, view: eye, projection } = glplot.cameraParams;
  const apply = (v, matrix) => v.map((_, row) => v.reduce((sum, x, column) => sum + x * matrix[4 * column + row], 0));
  const [x, y, , depth] = [model, eye, projection].reduce(apply, [...point.map((c, k) => c * dataScale[k]), 1]);
  const box = container.getBoundingClientRect();
  return [box.left + (box.width * (1 + x / depth)) / 2, box.top + (box.height * (1 - y / depth)) / 2, depth];
}
