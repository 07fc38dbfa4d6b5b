// One study's data. A place is an index along each dimension, a cell its number, and a slot one kind in one cell.

const Z = 1.959964;

function wilson(count, runs) {
  const centre = (count + Z ** 2 / 2) / (runs + Z ** 2);
  const half = (Z * Math.sqrt((count * (runs - count)) / runs + Z ** 2 / 4)) / (runs + Z ** 2);
  return [Math.max(centre - half, 0), Math.min(centre + half, 1)];
}

class Study {
  static async load(script, clipScripts) {
    const study = Object.assign(new Study(), JSON.parse(script.textContent));
    study.counts = await unpack(study.counts, Uint32Array);
    study.firstReplicates = await unpack(study.firstReplicates, Uint32Array);
    for (const series of [...study.means, ...study.loops]) series.values = await unpack(series.values, Float32Array);
    study.clips = new Map(clipScripts.map((each) => [Number(each.dataset.slot), each]));
    study.lengths = study.dimensions.map((dimension) => dimension.ticks.length);
    return study;
  }

  cell(place) {
    return place.reduce((cell, index, axis) => cell * this.lengths[axis] + index, 0);
  }

  placeOfSlot(slot) {
    let cell = Math.floor(slot / this.kinds.length);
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

  countsIn(cell) {
    return this.counts.subarray(cell * this.kinds.length, (cell + 1) * this.kinds.length);
  }

  // The kinds that occurred, the commonest first.
  ratesAt(place) {
    const counts = this.countsIn(this.cell(place));
    const runs = counts.reduce((sum, count) => sum + count);
    return this.kinds
      .map((kind, index) => ({ ...kind, count: counts[index], runs, slot: this.cell(place) * this.kinds.length + index }))
      .filter(({ count }) => count)
      .map((rate) => ({ ...rate, interval: wilson(rate.count, runs) }))
      .sort((one, other) => other.count - one.count);
  }

  kindsSeen() {
    const seen = new Set();
    this.counts.forEach((count, slot) => count && seen.add(slot % this.kinds.length));
    return this.kinds.filter((_, index) => seen.has(index));
  }

  // The means at a place and, in a ramp, the measures of its whole loop.
  factsAt(place) {
    const cell = this.cell(place);
    const loops = this.loops.map(({ title, values }) => {
      const point = Math.floor(cell / (this.lengths.at(-1) * this.lengths.at(-2)));
      const [value, low, high] = values.subarray(3 * point, 3 * point + 3);
      return [title, Number.isNaN(value + low) ? brief(value) : `${brief(value)} (${brief(low)} to ${brief(high)})`];
    });
    return [...this.means.map(({ title, values }) => [title, brief(values[cell])]), ...loops];
  }

  nameOf(place) {
    const names = this.dimensions.map(({ role, title, ticks }, axis) => {
      const tick = ticks[place[axis]];
      return { list: tick, leg: `going ${tick}` }[role] ?? `${title} = ${tick}`;
    });
    return names.join(", ") || "The study’s one point";
  }

  commandAt(place, replicate) {
    const words = (...roles) =>
      this.dimensions.flatMap((each, axis) => (roles.includes(each.role) ? each.words[place[axis]] : []));
    const all = [this.command, ...words("list", "grid"), `replicate=${replicate}`, ...words("leg", "time")];
    return all.filter(Boolean).join(" ");
  }

  // The slot with a clip that costs least, by `cost(place, slot)`.
  bestClip(cost) {
    const costs = [...this.clips.keys()].map((slot) => [cost(this.placeOfSlot(slot), slot), slot]);
    return costs.sort(([one], [other]) => one - other)[0]?.[1];
  }

  distance(place, other) {
    return Math.hypot(...place.map((index, axis) => (index - other[axis]) / this.lengths[axis]));
  }
}
