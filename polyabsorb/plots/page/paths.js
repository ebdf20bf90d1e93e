// The player of greedy paths. A path has `norms` for its points, `rows` and `scales` for the steps
// between them, a `note`, and `place(k)` for point k in the view.

const PLAY_SECONDS = 15;
const MOST_STEPS = 6000; // A longer path is sampled.
const TRUSTED_LETTERS = 1e12; // Over more, rounding adds up to the digits that are shown.
const SAMPLES = 1500;
const SAMPLED = " It is long: only some of its sums are drawn, joined by straight lines.";

let path;
let playing = null;

const worstPath = {
  ...data.walk,
  place(k) {
    const { columns, unit: size } = layerNamed("path");
    return columns.map((column) => column[k] * size);
  },
  note: data.walk.note + (data.walk.sampled ? SAMPLED : ""),
};

// The greedy steps of a word from the origin, or a sample of them if they are many; null if too many.
function pathOf(rules) {
  const word = wordIndex(rules);
  if (word.length > TRUSTED_LETTERS) return null;
  const [points, rows, scales] = [[zero()], [], []];
  const add = (point, letter, scale) => [points.push(point), rows.push(space.rows[letter >> 1]), scales.push(scale)];
  for (const letter of word.length <= MOST_STEPS ? lastLetters(rules, MOST_STEPS).reverse() : []) {
    for (let step; !step?.last && rows.length <= MOST_STEPS; ) {
      step = nextStep(points.at(-1), letter);
      add(plus(points.at(-1), space.vectors[letter >> 1], step.scale), letter, step.scale);
    }
  }
  const sampled = Math.max(word.length, rows.length) > MOST_STEPS;
  let counts = [...points.keys()];
  if (sampled) {
    [points.length, rows.length, scales.length] = [1, 0, 0];
    // Denser at the start, where the norm grows fastest. Each letter takes a step or more, and ends with a whole one.
    counts = [...new Set(Array.from({ length: SAMPLES + 1 }, (_, k) => Math.ceil(word.length * (k / SAMPLES) ** 2)))];
    for (const { point, letter } of counts.slice(1).map(word.after)) add(point, letter, letterSign(letter));
  }
  counts = counts.map((count) => count.toLocaleString("en"));
  return { points, rows, scales, sampled, counts, norms: points.map(norm), place: (k) => inView(points[k]) };
}

function follow(chosen) {
  stopPlaying();
  path = chosen;
  form.step.max = path.rows?.length ?? 0;
  form.step.value = form.step.max;
}

function showPath() {
  const drawn = Boolean(path.rows && layerNamed("path"));
  form.play.disabled = form.step.disabled = !drawn;
  say("walk-note", path.rows && isSlice() ? "A path has no slice: choose Shadow." : path.note);
  say("step-text");
  if (!drawn) return [];
  const step = form.step.valueAsNumber;
  const where = path.sampled ? `After at least ${path.counts[step]} steps` : `Step ${path.counts[step]} of ${path.counts.at(-1)}`;
  if (step) say("step-text", `${where}: ${stepText(path.scales[step - 1], path.rows[step - 1])}`, `The sum has ${normText(path.norms[step])}.`);
  else say("step-text", "At the origin.", "The sum has norm 0.");
  if (!isShown("path")) return [];
  const points = Array.from({ length: step + 1 }, (_, k) => path.place(k));
  return pathTraces("path", points, step ? shortName(path.rows[step - 1]) : "", COLOURS.path);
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
