// What the diagram, the player and the explorer share.

const INK = "#1c2430";
const MUTED = "#5b6675";
const FAINT = "#d5dae1";
const GRID = "#eceff3";
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const modulo = (value, period) => ((value % period) + period) % period; // never negative, unlike %
// The vector `one + factor * other`.
const addVectors = (one, other, factor = 1) => one.map((value, axis) => value + factor * other[axis]);
const dot = (one, other) => one[0] * other[0] + one[1] * other[1] + one[2] * other[2];
const range = (count) => Array.from({ length: count }, (_, index) => index);

// The least of 1, 2, 5, 10, 20 … that is at least this value.
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((digit) => digit * decade).find((round) => round >= value);
}

function formatNumber(value, digits = 3) {
  return Number.isNaN(value) ? "none" : String(Number(value.toPrecision(digits)));
}

// Multiples of `step` that cover the range.
function multiples(step, from, to) {
  const first = Math.floor(from / step);
  return range(Math.ceil((to - from) / step) + 2).map((index) => (first + index) * step);
}

function linearTicks(from, to) {
  return multiples(roundUp((to - from) / 6), from, to);
}

// `low` and `high` are powers of ten.
function logTicks(low, high) {
  const decades = high - low;
  if (decades <= 1) return linearTicks(10 ** low, 10 ** high);
  const digits = decades > 2.5 ? [1] : [1, 2, 5];
  return multiples(Math.ceil(decades / 6), low, high).flatMap((power) => digits.map((digit) => digit * 10 ** power));
}

// An axis that spans these values: `share` places a value between 0 and 1, and `ticks` are about five round values.
function scaleOf({ values, log }) {
  const transform = log ? Math.log10 : (value) => value;
  const finite = values.filter(Number.isFinite);
  const least = transform(finite.reduce((one, other) => Math.min(one, other), finite[0] ?? 1));
  const most = transform(finite.reduce((one, other) => Math.max(one, other), finite[0] ?? 1));
  const margin = (most - least) / 30 || 0.5;
  const low = least - margin;
  const high = most + margin;
  const share = (value) => (transform(value) - low) / (high - low);
  const ticks = log ? logTicks(low, high) : linearTicks(low, high);
  return { share, ticks: ticks.filter((tick) => share(tick) >= 0 && share(tick) <= 1) };
}

// The first item with the least cost, or undefined if no cost is finite.
function minBy(items, costOf) {
  let best;
  let least = Infinity;
  for (const item of items) {
    const cost = costOf(item);
    if (cost < least) {
      best = item;
      least = cost;
    }
  }
  return best;
}

// Strings become text nodes, so nothing from a config is ever read as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(colour) {
  return element("i", { className: "swatch", style: `background: ${colour}` });
}

// A cleared context that draws in CSS pixels, sharp on any screen.
function clearedContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "12px system-ui, sans-serif", lineJoin: "round", textBaseline: "middle" });
}

// The line breaks at a point that is NaN.
function strokePath(context, points, strokeStyle, lineWidth) {
  Object.assign(context, { strokeStyle, lineWidth }).beginPath();
  let isBroken = true;
  for (const [x, y] of points) {
    if (isBroken) context.moveTo(x, y);
    else context.lineTo(x, y);
    isBroken = Number.isNaN(x + y);
  }
  context.stroke();
}

function fillDot(context, [x, y], radius, fillStyle) {
  Object.assign(context, { fillStyle }).beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fill();
}

// A ring or a frame that shows on any colour.
function highlight(context, trace) {
  for (const [strokeStyle, lineWidth] of [["white", 4], [INK, 2]]) {
    Object.assign(context, { strokeStyle, lineWidth }).beginPath();
    trace();
    context.stroke();
  }
}

// Where a point was run: a dot, or a cross if it fell short of the precision.
function markRun(context, [x, y], radius, isImprecise) {
  if (!isImprecise) return fillDot(context, [x, y], radius, "#000a");
  const reach = radius + 1.5;
  for (const [colour, width] of [["white", 2.6], ["#c00", 1.2]]) {
    for (const slant of [reach, -reach]) strokePath(context, [[x - reach, y - slant], [x + reach, y + slant]], colour, width);
  }
}

// Where every run failed: a grey cross.
function markFailure(context, [x, y], reach) {
  for (const slant of [reach, -reach]) strokePath(context, [[x - reach, y - slant], [x + reach, y + slant]], MUTED, 1.2);
}

// Text, cut short with an ellipsis where it is wider than `room`.
function drawText(context, text, [x, y], textAlign, room = Infinity, fillStyle = MUTED) {
  let shown = text;
  for (let length = Math.min(text.length, 120); length > 0 && context.measureText(shown).width > room; length--) {
    shown = `${text.slice(0, length - 1)}…`;
  }
  Object.assign(context, { textAlign, fillStyle }).fillText(shown, x, y);
}

// A click, a tap, or a drag of the mouse.
function onPointing(target, point) {
  const pick = (event) => point(event.offsetX, event.offsetY);
  target.addEventListener("click", pick);
  target.addEventListener("pointermove", (event) => {
    if (event.pointerType === "mouse" && event.buttons === 1) pick(event);
  });
}

// `move` returns false if it has no use for the key, which then scrolls the page as usual.
function onArrowKey(target, move) {
  target.addEventListener("keydown", (event) => {
    if (event.key in ARROWS && move(...ARROWS[event.key]) !== false) event.preventDefault();
  });
}
