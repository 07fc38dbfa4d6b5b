// Start the page: the figures' zoom buttons, and an explorer for each study.

const all = (selector) => [...document.querySelectorAll(selector)];

for (const button of all(".zoom")) {
  button.addEventListener("click", () => (button.ariaPressed = button.ariaPressed !== "true"));
}

const explorers = new Map(); // a promise of each explorer that has been started, by its root

async function start(root) {
  const name = CSS.escape(root.dataset.study);
  const [data] = all(`script[data-explorer="${name}"][data-view="${root.dataset.view}"]`);
  if (data) return new Explorer(root, await Study.load(data, all(`script[data-clip="${name}"]`)));
  root.textContent = "This page has no room to explore this study.";
}

// An explorer starts when it is first shown, since it needs to know its size.
function explorerOf(root) {
  if (!explorers.has(root)) explorers.set(root, start(root));
  return explorers.get(root);
}

// Show the study's other view at the same point.
async function switchView(input) {
  const roots = [...input.closest("section").querySelectorAll(".explorer")];
  const before = await explorerOf(roots.find((root) => !root.hidden));
  for (const root of roots) root.hidden = root.dataset.view !== input.value;
  const after = await explorerOf(roots.find((root) => !root.hidden));
  after?.pick(before.place);
}

for (const input of all(".views input")) input.addEventListener("input", () => switchView(input));
for (const root of all(".explorer:not([hidden])")) await explorerOf(root);
