// One study's data, as explorer.py packs it. grid.py explains sites, kinds, slots and cells.
// A place is an index along each dimension, and a cell is the number of a place. In a refined study, a cell shows the
// nearest site that was run. With a budget, it shows the pattern that is estimated from all the runs nearby.

const Z = 1.959964;

function wilson(count, runs) {
  const centre = (count + Z ** 2 / 2) / (runs + Z ** 2);
  const half = (Z * Math.sqrt((count * (runs - count)) / runs + Z ** 2 / 4)) / (runs + Z ** 2);
  return [Math.max(centre - half, 0), Math.min(centre + half, 1)];
}

class Study {
  static async load(script, clipScripts) {
    const study = Object.assign(new Study(), JSON.parse(script.textContent));
    for (const key of ["counts", "firstReplicates", "replicates", "imprecise", "nearest", "homes"]) {
      if (study[key]) study[key] = await unpack(study[key], Uint32Array);
    }
    for (const key in study.estimates) study.estimates[key] = await unpack(study.estimates[key], Uint32Array);
    for (const series of [...study.means, ...study.loops]) series.values = await unpack(series.values, Float32Array);
    for (const axis of study.coordinates) axis.values = await unpack(axis.values, Float64Array);
    // Along a sampled or refined dimension, each point has coordinates of its own, which no tick gives.
    for (const dimension of study.dimensions) {
      const refined = study.coordinates.filter(({ name }) => name === dimension.name);
      if (dimension.role === "sample") dimension.coordinates = study.coordinates;
      else if (dimension.role === "grid" && refined.length) dimension.coordinates = refined;
    }
    const { view } = script.dataset; // a clip has a slot in each view that plays it
    study.clips = new Map(clipScripts.filter((each) => view in each.dataset).map((each) => [Number(each.dataset[view]), each]));
    study.lengths = study.dimensions.map(({ length }) => length);
    study.segments = study.counts.length / study.kinds.length / study.replicates.length;
    study.sampled = study.dimensions.findIndex(({ role }) => role === "sample");
    if (study.sampled >= 0) for (const axis of study.coordinates) axis.scale = scaleOf(axis);
    return study;
  }

  cell(place) {
    return place.reduce((cell, index, axis) => cell * this.lengths[axis] + index, 0);
  }

  siteOf(cell) {
    return this.nearest ? this.nearest[this.pointOf(cell)] * this.segments + (cell % this.segments) : cell;
  }

  // The cell in which a site really lies.
  homeOf(site) {
    return this.homes ? this.homes[this.pointOf(site)] * this.segments + (site % this.segments) : site;
  }

  pointOf(site) {
    return Math.floor(site / this.segments);
  }

  siteAt(place) {
    return this.siteOf(this.cell(place));
  }

  siteOfSlot(slot) {
    return Math.floor(slot / this.kinds.length);
  }

  kindOf(slot) {
    return this.kinds[slot % this.kinds.length];
  }

  placeOf(site) {
    let cell = this.homeOf(site);
    const place = [];
    for (const length of [...this.lengths].reverse()) {
      place.unshift(cell % length);
      cell = Math.floor(cell / length);
    }
    return place;
  }

  // How many cells apart two neighbours along a dimension are.
  stride(axis) {
    return this.lengths.slice(axis + 1).reduce((product, length) => product * length, 1);
  }

  isImprecise(site) {
    return Boolean(this.imprecise[this.pointOf(site)]);
  }

  countsAt(site) {
    return this.counts.subarray(site * this.kinds.length, (site + 1) * this.kinds.length);
  }

  hasFailedSites() {
    return range(this.counts.length / this.kinds.length).some((site) => sum(this.countsAt(site)) === 0);
  }

  // The patterns that occurred, each with its total and its kinds, so that variants do not split a pattern's vote.
  // Both lists have the commonest first.
  patternsAt(site) {
    const found = new Map();
    this.countsAt(site).forEach((count, kind) => {
      if (!count) return;
      const name = this.kinds[kind].pattern;
      if (!found.has(name)) found.set(name, { name, count: 0, kinds: [] });
      found.get(name).count += count;
      found.get(name).kinds.push({ kind, count });
    });
    const commonestFirst = (one, other) => other.count - one.count;
    const patterns = [...found.values()].sort(commonestFirst);
    for (const pattern of patterns) pattern.kinds.sort(commonestFirst);
    return patterns;
  }

  commonestAt(site) {
    return this.patternsAt(site)[0]?.kinds[0].kind;
  }

  // Undefined without a budget, and where the runs failed.
  estimateAt(cell) {
    const confidence = this.estimates?.confidence[cell];
    if (!confidence) return undefined;
    return { kind: this.estimates.kinds[cell], rate: this.estimates.rates[cell], confidence, isSure: confidence >= this.sure };
  }

  // The rate of each kind. A pattern with several variants has its total rate above theirs.
  ratesAt(site) {
    const runs = sum(this.countsAt(site));
    const rates = [];
    for (const pattern of this.patternsAt(site)) {
      const isVariant = pattern.kinds.length > 1;
      const variants = pattern.kinds.map(({ kind, count }) => ({ ...this.kinds[kind], count, slot: site * this.kinds.length + kind, isVariant }));
      if (isVariant) {
        const { name, colour } = this.kinds.find(({ name }) => name === pattern.name);
        rates.push({ name, colour, count: pattern.count, slot: variants[0].slot, isTotal: true });
      }
      rates.push(...variants);
    }
    return rates.map((rate) => ({ ...rate, runs, interval: wilson(rate.count, runs) }));
  }

  kindsSeen() {
    const seen = new Set();
    this.counts.forEach((count, slot) => {
      if (count) seen.add(slot % this.kinds.length);
    });
    if (this.estimates) {
      // The diagram has the colours of whole patterns, and not of their variants.
      const patterns = new Set([...seen].map((kind) => this.kinds[kind].pattern));
      return this.kinds.filter(({ name }) => patterns.has(name));
    }
    return this.kinds.filter((_, index) => seen.has(index));
  }

  // The means at a site, in a ramp the measures of its whole loop, and what its rates lack.
  factsAt(site) {
    const point = this.pointOf(site);
    const facts = this.means.map(({ title, values }) => [title, formatNumber(values[site])]);
    for (const { title, values } of this.loops) {
      const [value, low, high] = values.subarray(3 * point, 3 * point + 3);
      const hasInterval = !Number.isNaN(value) && !Number.isNaN(low);
      facts.push([title, hasInterval ? `${formatNumber(value)} (${formatNumber(low)} to ${formatNumber(high)})` : formatNumber(value)]);
    }
    const failed = this.replicates[point] - sum(this.countsAt(site));
    if (failed) facts.push(["failed runs, left out", failed]);
    if (this.isImprecise(site)) facts.push(["precision", `short of ±${this.precision}`]);
    return facts;
  }

  // Each setting of a site, as the page names it and as words of the replay command.
  settingsAt(site) {
    const place = this.placeOf(site);
    const point = this.pointOf(site);
    return this.dimensions.flatMap(({ role, title, ticks, words, coordinates }, axis) => {
      if (coordinates) {
        return coordinates.map(({ name, title, values }) => ({ role, text: `${title} = ${formatNumber(values[point], 6)}`, words: `${name}=${values[point]}` }));
      }
      const tick = ticks[place[axis]];
      let text = `${title} = ${tick}`;
      if (role === "list") text = tick;
      if (role === "leg") text = `going ${tick}`;
      return { role, text, words: words[place[axis]] };
    });
  }

  nameOf(site) {
    return this.settingsAt(site).map(({ text }) => text).join(", ") || "The study’s one point";
  }

  commandAt(site, replicate) {
    const words = (...roles) => this.settingsAt(site).flatMap((each) => (roles.includes(each.role) ? each.words : []));
    const all = [this.command, ...words("list", "grid", "sample"), `replicate=${replicate}`, ...words("leg", "time")];
    return all.filter(Boolean).join(" ");
  }

  // The slot with the nearest clip of this kind or, failing that, of its pattern.
  nearestClip(slot) {
    const kind = this.kindOf(slot);
    const site = this.siteOfSlot(slot);
    const alike = [...this.clips.keys()].filter((each) => this.kindOf(each).pattern === kind.pattern);
    const same = alike.filter((each) => this.kindOf(each) === kind);
    return minBy(same.length ? same : alike, (each) => this.distance(this.siteOfSlot(each), site));
  }

  // Where a site lies, from 0 to 1 along each axis.
  unitPosition(site) {
    return this.placeOf(site).flatMap((index, axis) => {
      if (axis !== this.sampled) return index / this.lengths[axis];
      return this.coordinates.map(({ scale, values }) => scale.share(values[this.pointOf(site)]));
    });
  }

  distance(site, otherSite) {
    return Math.hypot(...addVectors(this.unitPosition(site), this.unitPosition(otherSite), -1));
  }
}
