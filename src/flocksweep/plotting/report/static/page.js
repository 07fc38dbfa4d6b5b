// Start the page: the figures' zoom buttons, and an explorer for each study.

const all = (selector) => [...document.querySelectorAll(selector)];

for (const button of all(".zoom")) {
  button.addEventListener("click", () => (button.ariaPressed = button.ariaPressed !== "true"));
}

for (const root of all(".explorer")) {
  const name = CSS.escape(root.dataset.study);
  const [data] = all(`script[data-explorer="${name}"]`);
  if (!data) root.textContent = "This page has no room to explore this study.";
  else new Explorer(root, await Study.load(data, all(`script[data-clip="${name}"]`)));
}
