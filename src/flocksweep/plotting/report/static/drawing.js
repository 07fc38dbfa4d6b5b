// What the diagram, the player and the explorer share.

const INK = "#1c2430";
const MUTED = "#5b6675";
const FAINT = "#d5dae1";
const GRID = "#eceff3";
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const added = (one, other, times = 1) => one.map((value, axis) => value + times * other[axis]);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);
// The least of 1, 2, 5, 10, 20 … that is at least this.
const roundUp = (least) => [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
const brief = (value, digits = 3) => (Number.isNaN(value) ? "none" : String(Number(value.toPrecision(digits))));

// An axis that spans these values: `share` places one between 0 and 1, and `ticks` are about five round ones.
function scaleOf({ values, log }) {
  const warp = log ? Math.log10 : Number;
  const known = values.filter(Number.isFinite);
  const [least, most] = [Math.min, Math.max].map((pick) => warp(known.reduce((one, other) => pick(one, other), known[0] ?? 1)));
  const margin = (most - least) / 30 || 0.5;
  const [low, high] = [least - margin, most + margin];
  const share = (value) => (warp(value) - low) / (high - low);
  const multiples = (step, from, to) => upTo(Math.ceil((to - from) / step) + 2).map((index) => (Math.floor(from / step) + index) * step);
  const even = (from, to) => multiples(roundUp((to - from) / 6), from, to);
  const decades = () => multiples(Math.ceil((high - low) / 6), low, high).flatMap((power) => (high - low > 2.5 ? [1] : [1, 2, 5]).map((each) => each * 10 ** power));
  const ticks = !log ? even(low, high) : high - low > 1 ? decades() : even(10 ** low, 10 ** high);
  return { share, ticks: ticks.filter((tick) => share(tick) >= 0 && share(tick) <= 1) };
}

// The first item that costs least.
function cheapest(items, cost) {
  let [best, least] = [undefined, Infinity];
  for (const item of items) {
    const price = cost(item);
    if (price < least) [best, least] = [item, price];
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
function freshPen(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: "12px system-ui, sans-serif", lineJoin: "round", textBaseline: "middle" });
}

function strokePath(pen, points, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

function fillDot(pen, [x, y], radius, fillStyle) {
  Object.assign(pen, { fillStyle }).beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

// A ring or a frame that shows on any colour.
function highlight(pen, trace) {
  for (const [strokeStyle, lineWidth] of [["white", 4], [INK, 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
    trace();
    pen.stroke();
  }
}

// Where a point was run: a dot, or a cross if it fell short of the precision.
function markRun(pen, [x, y], radius, isShort) {
  if (!isShort) return fillDot(pen, [x, y], radius, "#000a");
  const reach = radius + 1.5;
  for (const [colour, width] of [["white", 2.6], ["#c00", 1.2]]) {
    for (const slant of [reach, -reach]) strokePath(pen, [[x - reach, y - slant], [x + reach, y + slant]], colour, width);
  }
}

// Text, cut short with an ellipsis where it is wider than `room`.
function write(pen, text, [x, y], textAlign, room = Infinity, fillStyle = MUTED) {
  let shown = text;
  for (let length = Math.min(text.length, 120); length > 0 && pen.measureText(shown).width > room; length--) {
    shown = `${text.slice(0, length - 1)}…`;
  }
  Object.assign(pen, { textAlign, fillStyle }).fillText(shown, x, y);
}

// A click, a tap, or a drag of the mouse.
function onPointing(target, point) {
  const pick = (event) => point(event.offsetX, event.offsetY);
  target.addEventListener("click", pick);
  target.addEventListener("pointermove", (event) => event.pointerType === "mouse" && event.buttons === 1 && pick(event));
}

function onArrowKey(target, move) {
  target.addEventListener("keydown", (event) => {
    if (event.key in ARROWS && move(...ARROWS[event.key]) !== false) event.preventDefault();
  });
}
