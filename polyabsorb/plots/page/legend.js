// The legend under the picture, and the saved picture, which holds it.

const SAVED = { width: 960, height: 640, scale: 2, format: "png" }; // The height leaves out the heading.
const SAVED_LINE = { letters: 120, pixels: 17 };

// What the activities draw besides the layers, by the names of their traces.
const MARKS = [
  ["game", "your game", "line", COLOURS.purple],
  ["offer", "greedy's next step", "line", COLOURS.green],
  ["chosen", "the chosen point", "dots", "#000000"],
  ["orbit", "its orbit", "dots", COLOURS.orbit],
  ["prism", "the prism of t", "body", COLOURS.green],
  ["shadow", "the shadow along t", "body", COLOURS.purple],
  ["slab", "the slab of t", "body", COLOURS.green],
  ["belt", "edges across the slab", "line", COLOURS.purple],
  ["along", "[−t, t]", "line", "#000000"],
  ["iterate", "the iterate", "body", COLOURS.green],
].map(([name, label, form, colour]) => ({ name, label, form, colour, opacity: 0.3 }));

const legendEntries = () => [...switches(), ...MARKS].filter(({ name }) => plot.data.some((trace) => trace.name === name && trace.x.length));

function swatchAndLabel(layer) {
  const swatch = element("span", "", `swatch ${layer.form}`);
  Object.assign(swatch.style, { borderColor: layer.colour, borderStyle: layer.dashed ? "dashed" : "solid", background: tint(layer) });
  return [swatch, element("span", layer.label)];
}

function showLegend() {
  byId("legend").replaceChildren();
  for (const entry of legendEntries()) byId("legend").appendChild(element("li")).append(...swatchAndLabel(entry));
}

// Plotly reads its text as markup, and does not wrap it.
const escaped = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const typeset = (text) => escaped(text).replace(new RegExp(SUBSCRIPT, "g"), "<sub>$1</sub>");
const wrapped = (text) => text.match(new RegExp(`.{1,${SAVED_LINE.letters}}(?=\\s|$)|\\S{${SAVED_LINE.letters}}`, "gu")) ?? [];

function legendTrace(entry) {
  const { label, form, colour, dashed } = entry;
  const look = {
    body: { mode: "markers", marker: { symbol: "square", size: 14, color: tint(entry), line: { color: colour, width: 2 } } },
    dots: { mode: "markers", marker: { color: colour } },
  }[form] ?? { mode: "lines", line: { color: colour, dash: dashed ? "dash" : "solid" } };
  return scatter(typeset(label), [null], look);
}

// The view as it is on the screen, under all that a reader must know of it.
async function savePicture() {
  await draw();
  const users = [data.input, ...data.warnings].flatMap(wrapped).map(escaped);
  const told = [...document.querySelectorAll("[data-activity]:not([hidden]) output[data-saved]")].flatMap((output) => output.innerText.split("\n"));
  const ours = [data.headline, ...data.cautions, view.title, ...view.notes, ...told].filter(Boolean).flatMap(wrapped).map(typeset);
  const heading = [`<b>${escaped(document.querySelector("h1").textContent)}</b>`, ...users, ...ours];
  const room = SAVED_LINE.pixels * (heading.length + 2);
  const title = { text: heading.join("<br>"), font: { size: 13 }, x: 0.01, y: 1, yanchor: "top", pad: { t: 22 } };
  const margin = { ...plot.layout.margin, t: room + plot.layout.margin.t };
  const legend = { orientation: "h", x: 0.5, xanchor: "center", y: -0.1, yanchor: "top", font: { size: 14 } };
  const figure = {
    data: [...plot.data.map((trace) => ({ ...trace, showlegend: false })), ...legendEntries().map(legendTrace)],
    layout: { ...plot.layout, title, margin, legend, showlegend: true },
  };
  return Plotly.downloadImage(figure, { ...SAVED, height: SAVED.height + room, filename: "polyabsorb" });
}
