// One study's data. A place is an index along each dimension, and a cell its number. A site is a segment of a point
// that was run, and a slot one kind of run at one site. Each cell shows a site: in a refined study, the nearest.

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
      study[key] &&= await unpack(study[key], Uint32Array);
    }
    for (const series of [...study.means, ...study.loops]) series.values = await unpack(series.values, Float32Array);
    for (const axis of study.coordinates) axis.values = await unpack(axis.values, Float64Array);
    for (const each of study.dimensions) {
      if (each.role === "sample") each.own = study.coordinates;
      if (each.role === "grid" && study.coordinates.some(({ name }) => name === each.name)) {
        each.own = study.coordinates.filter(({ name }) => name === each.name);
      }
    }
    study.clips = new Map(clipScripts.map((each) => [Number(each.dataset.slot), each]));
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

  // The kinds that occurred, each with its pattern's total, so that variants do not split the vote. The commonest first.
  kindsAt(site) {
    const [found, totals] = [[], {}];
    this.countsAt(site).forEach((count, kind) => {
      if (!count) return;
      const { family } = this.kinds[kind];
      totals[family] ??= { count: 0, first: kind };
      totals[family].count += count;
      found.push({ kind, count, total: totals[family] });
    });
    return found.sort((one, other) => other.total.count - one.total.count || one.total.first - other.total.first || other.count - one.count);
  }

  commonestAt(site) {
    return this.kindsAt(site)[0]?.kind;
  }

  // A pattern with several variants has a rate of its own above theirs.
  ratesAt(site) {
    const runs = this.countsAt(site).reduce((sum, count) => sum + count);
    const rates = this.kindsAt(site).flatMap(({ kind, count, total }, index, found) => {
      const rate = { ...this.kinds[kind], count, slot: site * this.kinds.length + kind, isVariant: count < total.count };
      const whole = { ...rate, ...this.kinds.find(({ name }) => name === rate.family), count: total.count };
      return rate.isVariant && found[index - 1]?.total !== total ? [{ ...whole, isVariant: false, isTotal: true }, rate] : [rate];
    });
    return rates.map((rate) => ({ ...rate, runs, interval: wilson(rate.count, runs) }));
  }

  kindsSeen() {
    const seen = new Set();
    this.counts.forEach((count, slot) => count && seen.add(slot % this.kinds.length));
    return this.kinds.filter((_, index) => seen.has(index));
  }

  // The means at a site, in a ramp the measures of its whole loop, and what its rates lack.
  factsAt(site) {
    const point = this.pointOf(site);
    const loops = this.loops.map(({ title, values }) => {
      const [value, low, high] = values.subarray(3 * point, 3 * point + 3);
      return [title, Number.isNaN(value + low) ? brief(value) : `${brief(value)} (${brief(low)} to ${brief(high)})`];
    });
    const unstable = this.countsAt(site).reduce((left, count) => left - count, this.replicates[point]);
    return [
      ...this.means.map(({ title, values }) => [title, brief(values[site])]),
      ...loops,
      ...(unstable ? [["unstable runs, left out", unstable]] : []),
      ...(this.isImprecise(site) ? [["precision", `short of ±${this.precision}`]] : []),
    ];
  }

  // Each setting of a site, as the page names it and as words of the replay command.
  settingsAt(site) {
    const [place, point] = [this.placeOf(site), this.pointOf(site)];
    return this.dimensions.flatMap(({ role, title, ticks, words, own }, axis) => {
      const tick = ticks[place[axis]];
      if (!own) return { role, text: { list: tick, leg: `going ${tick}` }[role] ?? `${title} = ${tick}`, words: words[place[axis]] };
      return own.map(({ name, title, values }) => ({ role, text: `${title} = ${brief(values[point], 6)}`, words: `${name}=${values[point]}` }));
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
    const [kind, site] = [this.kindOf(slot), this.siteOfSlot(slot)];
    const alike = [...this.clips.keys()].filter((each) => this.kindOf(each).family === kind.family);
    return cheapest(alike, (each) => this.distance(this.siteOfSlot(each), site) + 100 * (this.kindOf(each) !== kind));
  }

  // Between two sites, with each axis counted as one unit long.
  distance(...sites) {
    const [one, other] = sites.map((site) =>
      this.placeOf(site).flatMap((index, axis) =>
        axis === this.sampled ? this.coordinates.map(({ scale, values }) => scale.share(values[this.pointOf(site)])) : index / this.lengths[axis],
      ),
    );
    return Math.hypot(...one.map((share, axis) => share - other[axis]));
  }
}
