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
    this.diagram = new Diagram(this.find(".diagram"), study, (place) => {
      if (study.cell(place) !== study.cell(this.place)) this.pick(place);
    });
    this.controls = study.dimensions.map((dimension, axis) => this.addControl(dimension, axis));
    this.find(".legend").append(...study.kindsSeen().map(({ name, colour }) => element("li", {}, swatch(colour), name)));
    this.find(".hint").textContent = this.hint();
    this.find(".copy").addEventListener("click", () => this.copyCommand());
    this.find(".nearest").hidden = !study.clips.size;
    this.find(".nearest").addEventListener("click", () => {
      const otherKind = (slot) => (slot - this.slot) % study.kinds.length !== 0;
      const slot = study.bestClip((place, slot) => study.distance(place, this.place) + 100 * otherKind(slot));
      this.pick(study.placeOfSlot(slot), slot);
    });
    this.find(".picker").hidden = study.dimensions.every(({ ticks, stride }) => ticks.length * stride === 1);
    this.begin();
  }

  // Open on a telling pattern that is common at a point where the runs differ, near the middle.
  begin() {
    const { study } = this;
    const middle = study.lengths.map((length) => Math.floor(length / 2));
    const slot = study.bestClip((place, slot) => {
      const rates = study.ratesAt(place);
      const { name, count, runs } = rates.find((rate) => rate.slot === slot);
      const mixture = 1.2 - rates[0].count / runs;
      return UNTELLING.includes(name) - (count / runs) * mixture + study.distance(place, middle) / 100;
    });
    this.pick(slot === undefined ? middle : study.placeOfSlot(slot), slot);
  }

  hint() {
    const thinned = this.study.dimensions.filter(({ stride }) => stride > 1);
    const kept = thinned.map(({ title, stride }) => `one in ${stride} values of ${title}`).join(" and ");
    const how = "Pick a point: click, tap, or use the arrow keys.";
    return kept ? `${how} This study is large: the page holds ${kept}, and the tables hold them all.` : how;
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
    const rates = study.ratesAt(place);
    const unstable = study.replicates - (rates[0]?.runs ?? 0);
    const facts = [...study.factsAt(place), ...(unstable ? [["unstable runs, left out", unstable]] : [])];
    this.place = place;
    this.diagram.show(place);
    this.controls.forEach((set, axis) => set(place[axis]));
    this.find(".point h3").textContent = study.nameOf(place);
    this.find(".rates").replaceChildren(...rates.map((rate) => this.rateButton(rate)));
    this.find(".facts").replaceChildren(
      ...facts.map(([title, value]) => element("div", {}, element("dt", {}, title), element("dd", {}, value))),
    );
    this.watch(rates.find((rate) => (slot === undefined ? study.clips.has(rate.slot) : rate.slot === slot)) ?? rates[0]);
  }

  rateButton(rate) {
    const { name, colour, count, runs, interval, slot } = rate;
    const [low, high] = interval;
    const bar = element(
      "span",
      { className: "bar" },
      element("i", { style: `width: ${(100 * count) / runs}%; background: ${colour}` }),
      element("u", { style: `left: ${100 * low}%; right: ${100 * (1 - high)}%` }),
    );
    const spread = element("small", {}, ` (${percent(low)}–${percent(high)}) · ${count}/${runs}`);
    const share = element("span", { className: "share" }, element("b", {}, `${percent(count / runs)}%`), spread);
    const properties = { type: "button", value: slot, title: "The rate, its 95% interval, and the runs. Click to watch one." };
    const button = element("button", properties, element("span", { className: "kind" }, swatch(colour), name), bar, share);
    button.addEventListener("click", () => this.watch(rate));
    return button;
  }

  // `rate` is undefined where every run was unstable.
  async watch(rate) {
    const { study, place } = this;
    const slot = (this.slot = rate?.slot);
    for (const button of this.find(".rates").children) button.ariaPressed = Number(button.value) === slot;
    const clip = study.clips.has(slot) ? await Clip.load(study.clips.get(slot)) : undefined;
    if (slot !== this.slot) return; // another was picked meanwhile
    const replicate = clip?.replicate ?? study.firstReplicates[slot] ?? 0;
    const notes = [
      `replicate ${replicate}`,
      clip?.particles < clip?.everyone && `${clip.particles} of ${clip.everyone.toLocaleString("en")} particles`,
      clip?.axes === 3 && "drag to turn",
    ];
    this.player.show(clip, rate?.colour);
    this.find(".no-clip").hidden = Boolean(clip);
    this.find(".no-clip p").textContent = rate
      ? "This page holds no clip of this run. The command below replays it."
      : "Every run at this point went unstable.";
    this.find(".showing").replaceChildren(element("b", {}, rate?.name ?? "unstable"), ["", ...notes.filter(Boolean)].join(" · "));
    this.find(".command code").textContent = study.commandAt(place, replicate);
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
