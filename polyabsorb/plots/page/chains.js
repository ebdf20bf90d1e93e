// The chains of K_T, with a switch for each flat.

const flatsOff = new Set();
const flatKey = (flat) => flat.rows.join("-");
const shownPieces = () => view.pieces.filter((piece) => !piece.flats.some((flat) => flatsOff.has(flatKey(flat))));

// Solid pieces are opaque, so that the outermost shows.
function showChains() {
  const pieces = isShown("chains") ? shownPieces() : [];
  const none = isSlice() ? "Chains are drawn in shadows: choose Shadow." : "No chains are drawn in this view.";
  say(
    "chains-text",
    view.chains ? `${pieces.length} of K_T's ${view.chains} chains drawn.` : none,
    view.chains && view.chains !== String(view.pieces.length) && `The page holds the ${view.pieces.length} that make most of the boundary in this view.`,
    view.chains && isSolid() && view.kind && "The pieces are coarse, so the borders between colours are rough.",
  );
  for (const box of byId("flats").querySelectorAll("input")) box.checked = !flatsOff.has(box.value);
  const opacity = isSolid() ? 1 : pieces.length > 12 ? 0.02 : 0.08;
  return pieces.flatMap((piece) => bodyTraces({ ...piece, name: "chains", opacity, width: piece.flats.length > 1 ? 1 : 1.6 }));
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
