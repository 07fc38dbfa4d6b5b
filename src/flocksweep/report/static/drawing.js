// What the diagram, the player and the explorer share.

const INK = "#1c2430";
const MUTED = "#5b6675";
const FAINT = "#d5dae1";
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const brief = (value) => (Number.isNaN(value) ? "none" : String(Number(value.toPrecision(3))));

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

// Text, cut short with an ellipsis where it is wider than `room`.
function write(pen, text, [x, y], textAlign, room = Infinity, fillStyle = MUTED) {
  let shown = text;
  for (let length = Math.min(text.length, 120); length > 0 && pen.measureText(shown).width > room; length--) {
    shown = `${text.slice(0, length - 1)}…`;
  }
  Object.assign(pen, { textAlign, fillStyle }).fillText(shown, x, y);
}

function onArrowKey(target, move) {
  target.addEventListener("keydown", (event) => {
    if (event.key in ARROWS && move(...ARROWS[event.key]) !== false) event.preventDefault();
  });
}
