// The points of a sample, coloured by their commonest kind, on two axes that the reader chooses.

const SCATTER = { left: 52, top: TITLE_HEIGHT, height: 340 };

class Scatter {
  constructor(canvas, study, onPick) {
    Object.assign(this, { canvas, study });
    this.points = range(study.lengths[study.sampled]);
    this.choices = [
      ...study.coordinates.map((axis) => ({ ...axis, at: (site) => axis.values[study.pointOf(site)] })),
      ...study.means.map((mean) => ({ ...mean, scale: scaleOf(mean), at: (site) => mean.values[site] })),
    ];
    this.axes = this.choices.slice(0, 2);
    this.controls = ["across", "upwards"].map((title, axis) => this.chooser(title, axis));
    canvas.style.height = `${SCATTER.top + SCATTER.height + FOOT_HEIGHT}px`;

    const pick = (cost) => onPick(this.place.with(study.sampled, minBy(this.points, cost) ?? this.point));
    onPointing(canvas, (x, y) => pick((point) => Math.hypot(...addVectors(this.dotOf(point), [x, y], -1))));
    onArrowKey(canvas, (right, up) => {
      // The nearest dot in the arrow's direction, where straying aside counts double.
      const from = this.dotOf(this.point);
      pick((point) => {
        const [x, y] = addVectors(this.dotOf(point), from, -1);
        const [ahead, aside] = [x * right - y * up, x * up + y * right];
        return ahead > 0 ? ahead + 2 * Math.abs(aside) : Infinity;
      });
    });
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  chooser(title, axis) {
    const list = element("select", {}, ...this.choices.map(({ title }, value) => element("option", { value, selected: value === axis }, title)));
    list.addEventListener("input", () => {
      this.axes[axis] = this.choices[list.value];
      this.draw();
    });
    return element("label", {}, element("span", {}, title), list);
  }

  // As `Diagram.show`.
  show(place, played, marked) {
    const { study } = this;
    Object.assign(this, { place, marked, point: place[study.sampled], played: played[study.sampled] });
    this.firstSite = study.cell(place.with(study.sampled, 0));
    this.stride = study.stride(study.sampled);
    this.draw();
  }

  siteOf(point) {
    return this.firstSite + point * this.stride;
  }

  pixel(across, upwards) {
    return [SCATTER.left + across * this.width, SCATTER.top + (1 - upwards) * SCATTER.height];
  }

  dotOf(point) {
    return this.pixel(...this.axes.map(({ scale, at }) => scale.share(at(this.siteOf(point)))));
  }

  draw() {
    const { study, points } = this;
    const context = clearedContext(this.canvas);
    this.width = this.canvas.clientWidth - SCATTER.left - 8;
    this.drawAxes(context);
    const radius = clamp(0.3 * Math.sqrt((this.width * SCATTER.height) / points.length), 1, 6);
    for (const point of points) {
      fillDot(context, this.dotOf(point), radius, study.kinds[study.commonestAt(this.siteOf(point))]?.colour ?? FAINT);
      if (this.marked && study.isImprecise(this.siteOf(point))) markRun(context, this.dotOf(point), radius / 3, true);
    }
    const [x, y] = this.dotOf(this.point);
    const reach = radius + 3;
    highlight(context, () => context.rect(x - reach, y - reach, 2 * reach, 2 * reach));
    if (this.played !== this.point) highlight(context, () => context.arc(...this.dotOf(this.played), reach, 0, 2 * Math.PI));
  }

  drawAxes(context) {
    const [x, y] = this.axes;
    for (const tick of x.scale.ticks) {
      const ends = [0, 1].map((end) => this.pixel(x.scale.share(tick), end));
      strokePath(context, ends, GRID, 1);
      drawText(context, formatNumber(tick, 6), addVectors(ends[0], [0, 13]), "center");
    }
    for (const tick of y.scale.ticks) {
      const ends = [0, 1].map((end) => this.pixel(end, y.scale.share(tick)));
      strokePath(context, ends, GRID, 1);
      drawText(context, formatNumber(tick, 6), addVectors(ends[0], [-6, 0]), "right", SCATTER.left - 6);
    }
    drawText(context, x.title, addVectors(this.pixel(0.5, 0), [0, 32]), "center", this.width, INK);
    drawText(context, `commonest outcome, by ${y.title}`, [SCATTER.left, SCATTER.top - 11], "left", this.width, INK);
  }
}
