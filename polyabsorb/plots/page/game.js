// Playing against greedy: the user offers scaled vectors, and greedy signs them.

const PLAN_NUMBERS = 4e6; // The hints follow as much of the worst word's end as fits in these.

const turns = [];
let advice = "";
let plan;

const position = () => turns.at(-1)?.point ?? zero();
const offerIsValid = () => Math.abs(form.scale.valueAsNumber) <= 1;

// Greedy's answer to the vector and scale on offer.
function answer() {
  const [place, scale, from] = [form.offer.selectedIndex, form.scale.valueAsNumber, position()];
  const offered = times(scale, space.vectors[place]);
  const product = dot(from, offered);
  const tie = Math.abs(product) <= TIE * norm(from) * norm(offered);
  const sign = tie || product < 0 ? 1 : -1;
  return { row: space.rows[place], scale, sign, tie, point: plus(from, offered, sign) };
}

// With u the direction in which the worst word ends, its last k letters take x to a point with
// ⟨u, ·⟩ = ⟨direction k, x⟩ + gains[k].
function makePlan() {
  const rank = zero().length;
  const letters = lastLetters(space.worst, PLAN_NUMBERS / rank);
  const steps = Array.from({ length: LETTERS }, (_, letter) => letterStep(letter));
  const units = steps.map(unit);
  const slide = (point, letter) => plus(point, units[letter], -dot(point, units[letter]));
  const end = letters.reduceRight((point, letter) => plus(slide(point, letter), steps[letter]), zero());
  const [directions, gains] = [new Float64Array(rank * (letters.length + 1)), [0]];
  let direction = unit(end);
  directions.set(direction);
  letters.forEach((letter, k) => {
    gains.push(gains[k] + dot(direction, steps[letter]));
    direction = slide(direction, letter);
    directions.set(direction, rank * (k + 1));
  });
  const height = (point, k) => point.reduce((sum, x, j) => sum + x * directions[rank * k + j], 0);
  return { letters, gains, height, goal: gains.at(-1) };
}

// The first step of the shortest ending of the worst word, or of its negative, that gets as far from
// here as the whole word does from the origin. The whole word always does.
function advise() {
  plan ??= makePlan();
  const point = position();
  const enough = plan.goal * (1 - 1e-9);
  const count = plan.gains.findIndex((gain, k) => gain + Math.abs(plan.height(point, k)) >= enough);
  if (norm(point) >= enough) {
    advice = "No hint: you are as far out as the hints lead.";
  } else {
    const letter = plan.letters[count - 1] ^ Number(plan.height(point, count) < 0);
    const { scale, last } = nextStep(point, letter);
    form.offer.selectedIndex = letter >> 1;
    const short = Number(scale.toPrecision(8));
    form.scale.value = form["scale-slider"].value = Math.abs(short - scale) < 1e-15 ? short : scale;
    const why = last ? "Greedy is in a tie and must step outward." : "It heads for the hyperplane where this vector ties.";
    advice = `Hint: offer ${digits(scale, 4)} × ${shortName(space.rows[letter >> 1])}. ${why} The hints lead on to ${normText(plan.goal)}.`;
  }
  draw();
}

function roomText(point) {
  const { share, settled } = gauge(point);
  const known = space.whole && settled;
  if (!share || !space.resolved) return "";
  if (!known && share > 1) return "The room left in M_T is not known this far out.";
  const room = share > 1 - 1e-6 ? 0 : norm(point) * (1 / share - 1);
  if (!known) return `Room left in M_T, straight outward: at least ${digits(room, 4)}.`;
  return `Room left in M_T, straight outward: ${digits(room, 4)}. The sum is ${percent(share)} of the way to its boundary.`;
}

function showGame() {
  const [last, point] = [turns.at(-1), position()];
  // A `disabled` button would lose the focus, and the next Enter would take a step.
  for (const button of [form.undo, form.restart]) button.setAttribute("aria-disabled", !last);
  const taken = last && `greedy took ${last.sign > 0 ? "+" : "−"}${last.tie ? " (a tie)" : ""}`;
  say(
    "game-text",
    !offerIsValid() && "The scale must be a number from −1 to 1.",
    last ? `Step ${turns.length}: you offered ${digits(last.scale, 4)} × ${shortName(last.row)}, and ${taken}.` : "At the origin.",
    last && `The sum is ${pointText(point)}, with ${normText(norm(point))}.`,
    roomText(point),
    isSlice() && "A path has no slice: choose Shadow.",
  );
  say("advice", advice);
  if (isSlice()) return [];
  const points = [zero(), ...turns.map((turn) => turn.point)].map(inView);
  const next = offerIsValid() ? [point, answer().point].map(inView) : [];
  const preview = [lines("offer", next, COLOURS.green, 2.5, "dot"), dots("offer", next.slice(1), COLOURS.green, 8)];
  return [...preview, ...pathTraces("game", points, last ? shortName(last.row) : "", COLOURS.purple)];
}

const listVectors = (select) => space.rows.forEach((row) => select.add(new Option(data.names[row])));

function startGame() {
  listVectors(form.offer);
  const changing = (change) => () => {
    change();
    advice = "";
    draw();
  };
  const shift = (by) => () => (form.offer.selectedIndex = (form.offer.selectedIndex + by + space.rows.length) % space.rows.length);
  const keys = {
    enter: changing(() => offerIsValid() && turns.push(answer())),
    h: advise,
    u: changing(() => turns.pop()),
    r: changing(() => turns.splice(0)),
    n: changing(shift(1)),
    p: changing(shift(-1)),
  };
  for (const [id, key] of [["take", "enter"], ["advise", "h"], ["undo", "u"], ["restart", "r"]]) {
    form[id].addEventListener("click", (event) => {
      keys[key]();
      // After the mouse, Enter takes the next step. A click by the keyboard has no `detail`.
      if (event.detail) form.take.focus({ preventScroll: true });
    });
  }
  form.offer.addEventListener("change", changing(() => {}));
  form.scale.addEventListener("input", changing(() => (form["scale-slider"].value = form.scale.value)));
  form["scale-slider"].addEventListener("input", changing(() => (form.scale.value = form["scale-slider"].value)));
  document.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    if (form.activity.value !== "game" || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, key)) return;
    if (key === "enter" && event.target.tagName === "BUTTON") return;
    event.preventDefault();
    keys[key]();
  });
}
