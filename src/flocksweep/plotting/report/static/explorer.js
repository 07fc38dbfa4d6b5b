// Pick a point of a study, read its rates, and watch one of its runs.

const MOST_OPTIONS = 8; // a longer dimension gets a slider
const HATCHED = "repeating-linear-gradient(135deg, #777 0 2.5px, #fff 2.5px 3.5px)";
const DULL_PATTERNS = ["no group", "unsettled", "unnamed"]; // the page opens on another, if it can

function percent(share) {
  const decimals = share < 0.1 || share > 0.99 ? 1 : 0;
  return String(Number((100 * share).toFixed(decimals)));
}

class Explorer {
  constructor(root, study) {
    root.append(document.getElementById("explorer").content.cloneNode(true));
    this.find = (selector) => root.querySelector(selector);
    this.study = study;
    this.player = new Player(root);
    const Picker = study.sampled < 0 ? Diagram : Scatter;
    this.diagram = new Picker(this.find(".diagram"), study, (place) => {
      if (study.cell(place) !== study.cell(this.place)) this.pick(place);
    });
    this.find(".controls").append(...this.diagram.controls);
    this.controls = study.dimensions.map((dimension, axis) => this.addControl(dimension, axis));
    this.addMarksSwitch();
    this.find(".legend").append(...study.kindsSeen().map(({ name, colour }) => element("li", {}, swatch(colour), name)));
    if (study.estimates) this.find(".legend").append(element("li", {}, swatch(HATCHED), `confidence below ${study.sure}%`));
    if (study.hasFailedSites()) this.find(".legend").append(element("li", {}, study.sampled < 0 ? "× every run failed" : "pale: every run failed"));
    this.find(".hint").textContent = this.hint();
    this.find(".copy").addEventListener("click", () => this.copyCommand());
    this.find(".picker").hidden = study.dimensions.every(({ length, stride }) => length * stride === 1);
    this.begin();
  }

  // Open on an interesting pattern that is common at a point where the runs differ, near the middle.
  begin() {
    const { study } = this;
    const middle = study.lengths.map((length) => Math.floor(length / 2));
    const slot = minBy(study.clips.keys(), (slot) => {
      const site = study.siteOfSlot(slot);
      const rates = study.ratesAt(site);
      const { name, count, runs } = rates.findLast((rate) => rate.slot === slot);
      const mixture = 1.2 - rates[0].count / runs;
      const dullness = DULL_PATTERNS.includes(name) ? 1 : 0;
      return dullness - (count / runs) * mixture + study.distance(site, study.siteAt(middle)) / 100;
    });
    this.pick(slot === undefined ? middle : study.placeOf(study.siteOfSlot(slot)), slot);
  }

  hint() {
    const sentences = ["Pick a point: click, tap, or use the arrow keys."];
    if (this.study.estimates) sentences.push("A cell shows an estimate from the runs nearby. The counts and the clip are of the nearest real run.");
    else if (this.study.homes) sentences.push("A cell shows the nearest run.");
    const kept = this.study.dimensions
      .filter(({ stride }) => stride > 1)
      .map(({ role, title, stride }) => (role === "sample" ? `one in ${stride} points` : `one in ${stride} values of ${title}`));
    if (kept.length) sentences.push(`This study is large: the page holds ${kept.join(" and ")}, and the tables hold them all.`);
    return sentences.join(" ");
  }

  addMarksSwitch() {
    const meanings = [];
    if (this.study.homes) meanings.push("where the runs were");
    if (this.study.imprecise.includes(1)) meanings.push("× where the precision was not reached");
    this.marks = element("input", { type: "checkbox", className: "marks" });
    this.marks.addEventListener("input", () => this.showDiagram());
    if (meanings.length) this.find(".controls").append(element("label", {}, this.marks, `mark ${meanings.join(", and ")}`));
  }

  showDiagram() {
    this.diagram.show(this.place, this.study.placeOf(this.playedSite), this.marks.checked);
  }

  // Add a slider or a list for one dimension, and return a function that shows an index on it.
  addControl({ title, ticks }, axis) {
    const input =
      ticks.length > MOST_OPTIONS
        ? element("input", { type: "range", min: 0, max: ticks.length - 1 })
        : element("select", {}, ...ticks.map((tick, value) => element("option", { value }, tick)));
    const shown = element("span", { hidden: ticks.length <= MOST_OPTIONS });
    input.addEventListener("input", () => this.pick(this.place.with(axis, Number(input.value))));
    if (ticks.length > 1) this.find(".controls").append(element("label", {}, element("span", {}, title), input, shown));
    return (index) => {
      input.value = index;
      input.ariaValueText = shown.textContent = ticks[index];
    };
  }

  pick(place, slot) {
    const { study } = this;
    const site = study.siteAt(place);
    const rates = study.ratesAt(site);
    Object.assign(this, { place, site });
    this.controls.forEach((set, axis) => set(place[axis]));
    this.find(".point h3").textContent = study.nameOf(site);
    this.find(".rates").replaceChildren(...rates.map((rate) => this.rateButton(rate)));
    const facts = study.factsAt(site);
    const estimate = study.estimateAt(study.cell(place));
    if (estimate) {
      const { kind, rate, confidence } = estimate;
      // An estimate is never certain.
      facts.unshift(["estimate for this cell", `${study.kinds[kind].name} in ${rate}% of runs`], ["confidence that it is the commonest", `${Math.min(confidence, 99)}%`]);
    }
    this.find(".facts").replaceChildren(
      ...facts.map(([title, value]) => element("div", {}, element("dt", {}, title), element("dd", {}, value))),
    );
    const commonestWithAClip = rates.find((rate) => study.clips.has(rate.slot));
    this.watch(slot ?? commonestWithAClip?.slot ?? rates[0]?.slot);
  }

  rateButton(rate) {
    const { name, colour, count, runs, interval, slot, isVariant, isTotal } = rate;
    const [low, high] = interval;
    const bar = element(
      "span",
      { className: "bar" },
      element("i", { style: `width: ${(100 * count) / runs}%; background: ${colour}` }),
      element("u", { style: `left: ${100 * low}%; right: ${100 * (1 - high)}%` }),
    );
    const spread = element("small", {}, ` (${percent(low)}–${percent(high)}) · ${count}/${runs}`);
    const share = element("span", { className: "share" }, element("b", {}, `${percent(count / runs)}%`), spread);
    const properties = { type: "button", value: isTotal ? -1 : slot, className: isVariant ? "variant" : "", title: "The rate, its 95% interval, and the runs. Click to watch one." };
    const button = element("button", properties, element("span", { className: "kind" }, swatch(colour), name), bar, share);
    button.addEventListener("click", () => this.watch(slot));
    return button;
  }

  // Play a run of this slot, or else the nearest like it. `slot` is undefined where every run failed.
  async watch(slot) {
    const { study, site } = this;
    let played = slot;
    if (slot !== undefined && !study.clips.has(slot)) played = study.nearestClip(slot) ?? slot;
    const playedSite = played === undefined ? site : study.siteOfSlot(played);
    Object.assign(this, { slot, playedSite });
    this.showDiagram();
    for (const button of this.find(".rates").children) button.ariaPressed = Number(button.value) === slot;
    const clip = study.clips.has(played) ? await Clip.load(study.clips.get(played)) : undefined;
    if (slot !== this.slot) return; // another was picked meanwhile
    const kind = study.kindOf(played);
    const first = study.firstReplicates[slot] ?? 0;
    const replicate = clip?.replicate ?? first;
    const notes = [];
    if (playedSite !== site) notes.push(study.nameOf(playedSite));
    notes.push(`replicate ${replicate}`);
    if (clip && clip.particles < clip.allParticles) notes.push(`${clip.particles} of ${clip.allParticles.toLocaleString("en")} particles`);
    if (clip?.axes === 3) notes.push("drag to turn");
    this.player.show(clip, kind?.colour);
    this.find(".no-clip").hidden = Boolean(clip);
    this.find(".no-clip").textContent = kind
      ? "This page holds no clip of such a run. The command below replays one."
      : "Every run at this point failed. The notes below say why.";
    this.find(".showing").replaceChildren(element("b", {}, kind?.name ?? "failed"), ["", ...notes].join(" · "));
    Object.assign(this.find(".description"), { hidden: !kind?.description, textContent: kind?.description ?? "" });
    this.find(".command code").textContent = study.commandAt(playedSite, replicate);
    this.find(".instead").hidden = played === slot;
    this.find(".instead samp").textContent = study.commandAt(site, first);
    this.find(".copy").textContent = "Copy";
  }

  async copyCommand() {
    const code = this.find(".command code");
    try {
      await navigator.clipboard.writeText(code.textContent);
      this.find(".copy").textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(code); // where the browser forbids it, the reader can
    }
  }
}
