// Pick a point of a study, read its rates, and watch one of its runs.

const MOST_OPTIONS = 8; // a longer dimension gets a slider
const UNTELLING = ["no group", "unsettled"];

const percent = (share) => `${Number((100 * share).toFixed(share < 0.1 || share > 0.99 ? 1 : 0))}`;

class Explorer {
  constructor(root, study) {
    root.append(document.getElementById("explorer").content.cloneNode(true));
    this.find = (selector) => root.querySelector(selector);
    this.study = study;
    this.player = new Player(root);
    this.diagram = new (study.sampled < 0 ? Diagram : Scatter)(this.find(".diagram"), study, (place) => {
      if (study.cell(place) !== study.cell(this.place)) this.pick(place);
    });
    this.find(".controls").append(...this.diagram.controls);
    this.controls = study.dimensions.map((dimension, axis) => this.addControl(dimension, axis));
    this.addMarksSwitch();
    this.find(".legend").append(...study.kindsSeen().map(({ name, colour }) => element("li", {}, swatch(colour), name)));
    this.find(".hint").textContent = this.hint();
    this.find(".copy").addEventListener("click", () => this.copyCommand());
    this.find(".picker").hidden = study.dimensions.every(({ length, stride }) => length * stride === 1);
    this.begin();
  }

  // Open on a telling pattern that is common at a point where the runs differ, near the middle.
  begin() {
    const { study } = this;
    const middle = study.lengths.map((length) => Math.floor(length / 2));
    const slot = cheapest(study.clips.keys(), (slot) => {
      const site = study.siteOfSlot(slot);
      const rates = study.ratesAt(site);
      const { name, count, runs } = rates.findLast((rate) => rate.slot === slot);
      const mixture = 1.2 - rates[0].count / runs;
      return UNTELLING.includes(name) - (count / runs) * mixture + study.distance(site, study.siteAt(middle)) / 100;
    });
    this.pick(slot === undefined ? middle : study.placeOf(study.siteOfSlot(slot)), slot);
  }

  hint() {
    const thinned = this.study.dimensions.filter(({ stride }) => stride > 1);
    const kept = thinned.map(({ role, title, stride }) => `one in ${stride} ${role === "sample" ? "points" : `values of ${title}`}`).join(" and ");
    const how = `Pick a point: click, tap, or use the arrow keys.${this.study.homes ? " A cell shows the nearest run." : ""}`;
    return kept ? `${how} This study is large: the page holds ${kept}, and the tables hold them all.` : how;
  }

  addMarksSwitch() {
    const { homes, imprecise } = this.study;
    const meanings = [homes && "where the runs were", imprecise.includes(1) && "× where the precision was not reached"].filter(Boolean);
    this.marks = element("input", { type: "checkbox", className: "marks" });
    this.marks.addEventListener("input", () => this.showDiagram());
    if (meanings.length) this.find(".controls").append(element("label", {}, this.marks, `mark ${meanings.join(", and ")}`));
  }

  showDiagram() {
    this.diagram.show(this.place, this.study.placeOf(this.playedSite), this.marks.checked);
  }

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
    this.find(".facts").replaceChildren(
      ...study.factsAt(site).map(([title, value]) => element("div", {}, element("dt", {}, title), element("dd", {}, value))),
    );
    this.watch(slot ?? (rates.find((rate) => study.clips.has(rate.slot)) ?? rates[0])?.slot);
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

  // Play a run of this slot, or else the nearest like it. `slot` is undefined where every run was unstable.
  async watch(slot) {
    const { study, site } = this;
    const played = slot === undefined || study.clips.has(slot) ? slot : (study.nearestClip(slot) ?? slot);
    const playedSite = played === undefined ? site : study.siteOfSlot(played);
    Object.assign(this, { slot, playedSite });
    this.showDiagram();
    for (const button of this.find(".rates").children) button.ariaPressed = Number(button.value) === slot;
    const clip = study.clips.has(played) ? await Clip.load(study.clips.get(played)) : undefined;
    if (slot !== this.slot) return; // another was picked meanwhile
    const [kind, first] = [study.kindOf(played), study.firstReplicates[slot] ?? 0];
    const replicate = clip?.replicate ?? first;
    const notes = [
      playedSite !== site && study.nameOf(playedSite),
      `replicate ${replicate}`,
      clip?.particles < clip?.everyone && `${clip.particles} of ${clip.everyone.toLocaleString("en")} particles`,
      clip?.axes === 3 && "drag to turn",
    ];
    this.player.show(clip, kind?.colour);
    this.find(".no-clip").hidden = Boolean(clip);
    this.find(".no-clip").textContent = kind
      ? "This page holds no clip of such a run. The command below replays one."
      : "Every run at this point went unstable.";
    this.find(".showing").replaceChildren(element("b", {}, kind?.name ?? "unstable"), ["", ...notes.filter(Boolean)].join(" · "));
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
