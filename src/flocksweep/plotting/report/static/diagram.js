// A plane through a study: a curve of its first measure, over cells that each stack the shares of their kinds.

const CURVE_HEIGHT = 110;
const TITLE_HEIGHT = 28;
const FOOT_HEIGHT = 42;
const MOST_CURVES = 12;
const THINNEST_STACK = 9; // pixels; a thinner cell shows only its commonest kind
const LEG_COLOURS = { up: "#0072b2", down: "#d55e00" };

// The dimensions that go across and upwards, or -1 for none. Time comes first, then the legs of a ramp, then the
// refined dimensions, and otherwise the longest.
function planeOf({ dimensions, lengths }) {
  const priority = (axis) => {
    if (dimensions[axis].role === "time") return 3;
    if (dimensions[axis].role === "leg") return 2;
    return dimensions[axis].coordinates ? 1 : 0;
  };
  const axes = range(lengths.length).filter((axis) => lengths[axis] > 1);
  axes.sort((one, other) => priority(other) - priority(one) || lengths[other] - lengths[one]);
  return [axes[0] ?? -1, axes[1] ?? -1];
}

// The white space between cells of this side, in pixels.
function gapFor(side) {
  if (side > 30) return 3;
  return side > 7 ? 1 : 0;
}

// The indices of the ticks that get a label of this size along an axis of this length, and the room for each label.
function labelledTicks(dimension, length, size) {
  const count = dimension.ticks.length;
  const least = Math.max((size * count) / length, 1);
  // The round values of a refined axis lie a power of two apart.
  const apart = dimension.coordinates ? 2 ** Math.ceil(Math.log2(least)) : roundUp(least);
  return { indices: range(Math.ceil(count / apart)).map((index) => index * apart), room: (apart * length) / count };
}

// White diagonal lines, to lie over the cells whose estimate is unsure.
function hatchingFor(context) {
  const side = 5;
  const tile = Object.assign(document.createElement("canvas"), { width: side, height: side }).getContext("2d");
  tile.fillStyle = "#fffc";
  for (const step of range(side)) tile.fillRect(step, side - 1 - step, 1, 1);
  return context.createPattern(tile.canvas, "repeat");
}

class Diagram {
  constructor(canvas, study, onPick) {
    Object.assign(this, { canvas, study, controls: [] });
    [this.across, this.upwards] = planeOf(study);
    [this.x, this.y] = [this.across, this.upwards].map((axis) => study.dimensions[axis] ?? { title: "", ticks: [""] });
    [this.columns, this.rows] = [this.x.ticks.length, this.y.ticks.length];
    this.strides = [study.stride(this.across), study.stride(this.upwards)];
    this.hasCurve = this.x.role === "time" || (this.columns > 2 && this.x.role === "grid");
    this.top = TITLE_HEIGHT + (this.hasCurve ? TITLE_HEIGHT + CURVE_HEIGHT : 0);
    this.height = clamp(this.rows * 34, this.columns > 1 ? 130 : 60, 300);
    // Stacks would draw stripes across the patch that one point of a refined plane fills.
    this.isStacked = this.height / this.rows >= THINNEST_STACK && !this.y.coordinates && !study.estimates;
    canvas.style.height = `${this.top + this.height + (this.columns > 1 ? FOOT_HEIGHT : 8)}px`;

    onPointing(canvas, (x, y) => onPick(this.placeUnder(x, y)));
    onArrowKey(canvas, (right, up) => onPick(this.placeAt(this.column + right, this.row + up)));
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  // `played` is the place of the run in the player, and `marked` whether to show where the runs were.
  show(place, played, marked) {
    Object.assign(this, { place, played, marked, column: place[this.across] ?? 0, row: place[this.upwards] ?? 0 });
    this.firstCell = this.study.cell(this.placeAt(0, 0));
    this.draw();
  }

  placeAt(column, row) {
    const place = [...this.place];
    if (this.across >= 0) place[this.across] = clamp(column, 0, this.columns - 1);
    if (this.upwards >= 0) place[this.upwards] = clamp(row, 0, this.rows - 1);
    return place;
  }

  cellAt(column, row) {
    return this.firstCell + column * this.strides[0] + row * this.strides[1];
  }

  siteAt(column, row) {
    return this.study.siteOf(this.cellAt(column, row));
  }

  middleOf(column, row) {
    return [this.xOf(column + 0.5), this.yOf(row + 0.5)];
  }

  placeUnder(x, y) {
    const column = Math.floor(((x - this.left) / this.width) * this.columns);
    if (y >= this.top - TITLE_HEIGHT / 2 || !this.hasCurve) {
      return this.placeAt(column, Math.floor(((this.top + this.height - y) / this.height) * this.rows));
    }
    const distance = (row) => Math.abs(this.curvePoint(column, row)[1] - y);
    return this.placeAt(column, minBy(this.curveRows(), distance) ?? this.row);
  }

  xOf(column) {
    return this.left + (column * this.width) / this.columns;
  }

  yOf(row) {
    return this.top + this.height * (1 - row / this.rows);
  }

  // The picked row comes last, to lie on top.
  curveRows() {
    if (this.rows > MOST_CURVES) return [this.row];
    return [...range(this.rows).filter((row) => row !== this.row), this.row];
  }

  curvePoint(column, row) {
    const value = this.study.means[0].values[this.siteAt(column, row)];
    return [this.xOf(column + 0.5), TITLE_HEIGHT + CURVE_HEIGHT * (1 - value / this.curveMaximum)];
  }

  draw() {
    const context = clearedContext(this.canvas);
    const widest = (ticks) => ticks.slice(-200).reduce((most, tick) => Math.max(most, context.measureText(tick).width), 0);
    this.left = clamp(widest(this.y.ticks) + 10, 36, this.canvas.clientWidth / 3);
    this.width = this.canvas.clientWidth - this.left - 4;
    if (this.hasCurve) this.drawCurves(context);
    this.drawCells(context);
    this.drawTicks(context, widest(this.x.ticks));
    if (this.marked) this.drawMarks(context);
    const [width, height] = [this.width / this.columns + 4, this.height / this.rows + 3];
    const [x, y] = this.middleOf(this.column, this.row);
    highlight(context, () => context.rect(x - width / 2, y - height / 2, width, height));
    const [column, row] = [this.played[this.across] ?? 0, this.played[this.upwards] ?? 0];
    if (column !== this.column || row !== this.row) highlight(context, () => context.arc(...this.middleOf(column, row), 4, 0, 2 * Math.PI));
  }

  drawMarks(context) {
    const radius = clamp(Math.min(this.width / this.columns, this.height / this.rows) / 5, 0.8, 2.5);
    for (let row = 0; row < this.rows; row++) {
      for (let column = 0; column < this.columns; column++) {
        const site = this.siteAt(column, row);
        if (this.study.homeOf(site) !== this.cellAt(column, row)) continue;
        markRun(context, this.middleOf(column, row), radius, this.study.isImprecise(site));
      }
    }
  }

  drawCurves(context) {
    const { title, values } = this.study.means[0];
    this.curveMaximum ??= values.reduce((most, value) => (value > most ? value : most), 1);
    drawText(context, title, [this.left, TITLE_HEIGHT / 2], "left", this.width, INK);
    for (const level of [0, 0.5, 1]) {
      const y = TITLE_HEIGHT + CURVE_HEIGHT * (1 - level);
      strokePath(context, [[this.left, y], [this.left + this.width, y]], GRID, 1);
      drawText(context, formatNumber(level * this.curveMaximum), [this.left - 6, y], "right");
    }
    for (const row of this.curveRows()) {
      const legColour = this.y.role === "leg" && LEG_COLOURS[this.y.ticks[row]];
      const points = range(this.columns).map((column) => this.curvePoint(column, row));
      const colour = legColour || (row === this.row ? INK : FAINT);
      strokePath(context, points, colour, row === this.row ? 2.2 : 1.4);
      const hasValue = (column) => Number.isFinite(points[column]?.[1]);
      for (const column of range(this.columns)) {
        const isIsolated = hasValue(column) && !hasValue(column - 1) && !hasValue(column + 1); // so no line shows it
        if (isIsolated) fillDot(context, points[column], 2, colour);
      }
      if (legColour) {
        const label = row ? `← ${this.y.ticks[row]}` : `${this.y.ticks[row]} →`; // the first leg goes rightwards
        drawText(context, label, [this.left + this.width - 60 * (1 - row), TITLE_HEIGHT / 2], "right", 60, colour);
      }
      if (row === this.row) {
        fillDot(context, points[this.column], 6.5, "white");
        fillDot(context, points[this.column], 4.5, colour);
      }
    }
  }

  drawCells(context) {
    const [width, height] = [this.width / this.columns, this.height / this.rows];
    const [gapX, gapY] = [width, height].map((side) => (this.study.homes ? 0 : gapFor(side)));
    const snap = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
    const hatching = hatchingFor(context);
    const fill = (style, left, top, right, bottom) => {
      context.fillStyle = style;
      context.fillRect(snap(left), snap(top), snap(right) - snap(left), snap(bottom) - snap(top));
    };
    for (let row = 0; row < this.rows; row++) {
      for (let column = 0; column < this.columns; column++) {
        const counts = this.study.countsAt(this.siteAt(column, row));
        const runs = sum(counts);
        const [left, right] = [this.xOf(column) + gapX / 2, this.xOf(column + 1) - gapX / 2];
        let bottom = this.yOf(row) - gapY / 2;
        const estimate = this.study.estimateAt(this.cellAt(column, row));
        if (estimate) {
          fill(this.study.kinds[estimate.kind].colour, left, bottom - height, right, bottom);
          if (!estimate.isSure) fill(hatching, left, bottom - height, right, bottom);
          continue;
        }
        if (!runs) {
          markFailure(context, this.middleOf(column, row), clamp(Math.min(width, height) / 4, 1, 6));
          continue;
        }
        if (!this.isStacked) {
          fill(this.study.kinds[this.study.commonestAt(this.siteAt(column, row))].colour, left, bottom - height + gapY, right, bottom);
          continue;
        }
        counts.forEach((count, kind) => {
          const top = bottom - ((height - gapY) * count) / runs;
          if (count) fill(this.study.kinds[kind].colour, left, top, right, bottom);
          bottom = top;
        });
      }
    }
  }

  drawTicks(context, tickWidth) {
    const { indices: columns, room } = labelledTicks(this.x, this.width, Math.min(tickWidth, 50) + 12);
    for (const column of columns) {
      const half = Math.min(context.measureText(this.x.ticks[column]).width, room) / 2;
      const x = Math.min(this.xOf(column + 0.5), this.canvas.clientWidth - half);
      drawText(context, this.x.ticks[column], [x, this.yOf(0) + 13], "center", room - 4);
    }
    drawText(context, this.x.title, [this.left + this.width / 2, this.yOf(0) + 32], "center", this.width, INK);
    if (this.rows === 1 && this.isStacked) {
      for (const level of [0, 0.5, 1]) drawText(context, `${100 * level}%`, [this.left - 3, this.yOf(level)], "right");
    }
    for (const row of labelledTicks(this.y, this.height, 16).indices) {
      drawText(context, this.y.ticks[row], [this.left - 6, this.yOf(row + 0.5)], "right", this.left - 6);
    }
    let what = this.isStacked ? "share of the runs" : "commonest outcome";
    if (this.study.estimates) what = "estimated commonest pattern";
    const title = this.rows > 1 ? `${what}, by ${this.y.title}` : what;
    drawText(context, title, [this.left, this.top - 11], "left", this.width, INK);
  }
}
