// The chains of K_T, with a switch for each flat.

// Whether a chain is on. It is a rule and not a list, as each view has its own pieces.
let isChainOn = () => true;
const flatKey = (flat) => flat.rows.join("-");
const passes = (piece, key) => piece.flats.some((flat) => flatKey(flat) === key);

// Solid pieces are opaque, so that the outermost shows.
function showChains() {
  const pieces = isShown("chains") ? view.pieces.filter(isChainOn) : [];
  const none = isSlice() ? "Chains are drawn in shadows: choose Shadow." : "No chains are drawn in this view.";
  say(
    "chains-text",
    view.chains ? `${pieces.length} of K_T's ${view.chains} chains drawn.` : none,
    view.chains && ticked.has("chains") && !isShown("chains") && "They are too large for this frame: choose All of K_T.",
    view.chains && view.chains !== String(view.pieces.length) && `The page holds the ${view.pieces.length} that make most of the boundary in this view.`,
    view.chains && isSolid() && view.kind && "The pieces are coarse, so the borders between colours are rough.",
  );
  for (const box of byId("flats").querySelectorAll("input")) {
    const states = view.pieces.filter((piece) => passes(piece, box.value)).map(isChainOn);
    box.checked = states.includes(true);
    box.indeterminate = box.checked && states.includes(false);
  }
  const opacity = isSolid() ? 1 : pieces.length > 12 ? 0.02 : 0.08;
  return pieces.flatMap((piece) => bodyTraces({ ...piece, name: "chains", opacity, width: piece.flats.length > 1 ? 1 : 1.6 }));
}

function switchChains(rule) {
  isChainOn = rule;
  reveal("chains");
  draw();
}

function listFlats() {
  const flats = new Map(view.pieces.flatMap((piece) => piece.flats.map((flat) => [flatKey(flat), flat])));
  const ordered = [...flats].sort(([, a], [, b]) => a.rank - b.rank || (a.rows.map((row, k) => row - b.rows[k]).find(Boolean) ?? 0));
  const rows = ordered.map(([key, flat]) => {
    const through = view.pieces.filter((piece) => passes(piece, key));
    const box = Object.assign(element("input"), { type: "checkbox", value: key, id: `flat-${key}` });
    box.addEventListener("change", () => {
      const [before, on] = [isChainOn, box.checked];
      switchChains((piece) => (passes(piece, key) ? on : before(piece)));
    });
    const only = Object.assign(element("button", "Only"), { type: "button", id: `only-${key}`, ariaLabel: `Only the ${flat.name}` });
    only.addEventListener("click", () => switchChains((piece) => passes(piece, key)));
    const swatch = element("span", "", "swatch");
    Object.assign(swatch.style, { border: "0", background: `linear-gradient(90deg, ${[through[0], ...through].map((piece) => piece.colour)})` });
    const [row, label] = [element("div"), element("label")];
    label.append(box, swatch, element("span", flat.rank === 1 ? `line of ${data.names[flat.rows[0]] ?? flat.name.slice(8)}` : flat.name));
    row.append(label, only);
    return row;
  });
  byId("flats").replaceChildren(...rows);
}
