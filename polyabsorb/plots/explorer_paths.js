// The player of greedy paths. A path has `norms` for its points, `rows` and `scales` for the steps
// between them, a `note`, and `place(k)` for point k in the view.

const PLAY_SECONDS = 15;
const MOST_DRAWN = 5000; // Points of a path; a longer one is drawn from evenly spaced ones.
const MOST_STEPS = 1e6;

let path;
let playing = null;

const worstPath = {
  ...data.walk,
  place(k) {
    const { columns, unit: size } = view.layers.find((layer) => layer.name === "path");
    return columns.map((column) => column[k] * size);
  },
  note:
    "Greedy nears its worst case only in the limit, so this path stops just short of it." +
    (data.walk.sampled ? " It is long: only some of its sums are drawn, joined by straight lines." : ""),
};

// The greedy steps of these letters, from the origin; null if they are too many.
function pathOf(letters) {
  const [points, rows, scales] = [[zero()], [], []];
  for (const letter of letters) {
    for (let last = false; !last; ) {
      if (rows.length >= MOST_STEPS) return null;
      const step = nextStep(points.at(-1), letter);
      points.push(plus(points.at(-1), space.vectors[letter >> 1], step.scale));
      rows.push(space.rows[letter >> 1]);
      scales.push(step.scale);
      last = step.last;
    }
  }
  return { points, rows, scales, norms: points.map(norm), place: (k) => inView(points[k]) };
}

function follow(chosen) {
  stopPlaying();
  path = chosen;
  form.step.max = path.rows?.length ?? 0;
  form.step.value = form.step.max;
}

function showPath() {
  const drawn = Boolean(path.rows) && !isSlice();
  form.play.disabled = form.step.disabled = !drawn;
  say("walk-note", path.rows && !drawn ? "A path has no slice: choose Shadow." : path.note);
  say("step-text");
  if (!drawn) return [];
  const step = form.step.valueAsNumber;
  const count = (k) => path.counts?.[k] ?? k.toLocaleString("en");
  const where = path.sampled ? `After at least ${count(step)} steps` : `Step ${count(step)} of ${count(path.rows.length)}`;
  if (step) say("step-text", `${where}: ${stepText(path.scales[step - 1], path.rows[step - 1])}`, `The sum has ${normText(path.norms[step])}.`);
  else say("step-text", "At the origin.", "The sum has norm 0.");
  if (hidden.has("path")) return [];
  const stride = Math.ceil(path.norms.length / MOST_DRAWN);
  const places = Array.from({ length: Math.ceil(Math.max(step - 1, 0) / stride) }, (_, k) => k * stride);
  const points = [...places, step - 1, step].filter((k) => k >= 0).map(path.place);
  return pathTraces("path", points, step ? shortName(path.rows[step - 1]) : "");
}

function stopPlaying() {
  cancelAnimationFrame(playing);
  playing = null;
  form.play.textContent = "Play";
}

function play() {
  if (playing !== null) return stopPlaying();
  const lastStep = path.rows.length;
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
    else stopPlaying();
  };
  draw();
  playing = requestAnimationFrame(advance);
}

function startPaths() {
  form.play.addEventListener("click", play);
  form.step.addEventListener("input", () => {
    stopPlaying();
    reveal("path");
    draw();
  });
}
