// A plane through a study: a curve of its first measure, over cells that each stack the shares of their kinds.

const CURVE_HEIGHT = 110;
const TITLE_HEIGHT = 28;
const FOOT_HEIGHT = 42;
const MOST_CURVES = 12;
const THINNEST_STACK = 9; // pixels; a thinner cell shows only its commonest kind
const LEG_COLOURS = { up: "#0072b2", down: "#d55e00" };

// Time goes across and the legs upwards; otherwise the refined and longest dimensions do. -1 stands for none.
function planeOf({ dimensions, lengths }) {
  const rank = (axis) => ({ time: 2e9, leg: 1e9 })[dimensions[axis].role] ?? lengths[axis] + (dimensions[axis].own ? 1e8 : 0);
  const axes = upTo(lengths.length).filter((axis) => lengths[axis] > 1);
  const [across = -1, upwards = -1] = axes.sort((one, other) => rank(other) - rank(one));
  return [across, upwards];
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
    this.isStacked = this.height / this.rows >= THINNEST_STACK && !this.y.own;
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
    const moved = { [this.across]: clamp(column, 0, this.columns - 1), [this.upwards]: clamp(row, 0, this.rows - 1) };
    return this.place.map((index, axis) => moved[axis] ?? index);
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
    const miss = (row) => Math.abs(this.curvePoint(column, row)[1] - y);
    return this.placeAt(column, cheapest(this.curveRows(), miss) ?? this.row);
  }

  xOf(column) {
    return this.left + (column * this.width) / this.columns;
  }

  yOf(row) {
    return this.top + this.height * (1 - row / this.rows);
  }

  // The picked row comes last, to lie on top.
  curveRows() {
    return [...(this.rows <= MOST_CURVES ? upTo(this.rows) : []).filter((row) => row !== this.row), this.row];
  }

  curvePoint(column, row) {
    const value = this.study.means[0].values[this.siteAt(column, row)];
    return [this.xOf(column + 0.5), TITLE_HEIGHT + CURVE_HEIGHT * (1 - value / this.ceiling)];
  }

  draw() {
    const pen = freshPen(this.canvas);
    const widest = (ticks) => ticks.slice(-200).reduce((most, tick) => Math.max(most, pen.measureText(tick).width), 0);
    this.left = clamp(widest(this.y.ticks) + 10, 36, this.canvas.clientWidth / 3);
    this.width = this.canvas.clientWidth - this.left - 4;
    if (this.hasCurve) this.drawCurves(pen);
    this.drawCells(pen);
    this.drawTicks(pen, widest(this.x.ticks));
    if (this.marked) this.drawMarks(pen);
    const [width, height] = [this.width / this.columns + 4, this.height / this.rows + 3];
    const [x, y] = this.middleOf(this.column, this.row);
    highlight(pen, () => pen.rect(x - width / 2, y - height / 2, width, height));
    const [column, row] = [this.played[this.across] ?? 0, this.played[this.upwards] ?? 0];
    if (column !== this.column || row !== this.row) highlight(pen, () => pen.arc(...this.middleOf(column, row), 4, 0, 7));
  }

  drawMarks(pen) {
    const radius = clamp(Math.min(this.width / this.columns, this.height / this.rows) / 5, 0.8, 2.5);
    for (let row = 0; row < this.rows; row++) {
      for (let column = 0; column < this.columns; column++) {
        const site = this.siteAt(column, row);
        if (this.study.homeOf(site) !== this.cellAt(column, row)) continue;
        markRun(pen, this.middleOf(column, row), radius, this.study.isImprecise(site));
      }
    }
  }

  drawCurves(pen) {
    const { title, values } = this.study.means[0];
    this.ceiling ??= values.reduce((most, value) => (value > most ? value : most), 1);
    write(pen, title, [this.left, TITLE_HEIGHT / 2], "left", this.width, INK);
    for (const level of [0, 0.5, 1]) {
      const y = TITLE_HEIGHT + CURVE_HEIGHT * (1 - level);
      strokePath(pen, [[this.left, y], [this.left + this.width, y]], GRID, 1);
      write(pen, brief(level * this.ceiling), [this.left - 6, y], "right");
    }
    for (const row of this.curveRows()) {
      const legColour = this.y.role === "leg" && LEG_COLOURS[this.y.ticks[row]];
      const points = upTo(this.columns).map((column) => this.curvePoint(column, row));
      const colour = legColour || (row === this.row ? INK : FAINT);
      strokePath(pen, points, colour, row === this.row ? 2.2 : 1.4);
      if (legColour) {
        const label = row ? `← ${this.y.ticks[row]}` : `${this.y.ticks[row]} →`; // the first leg goes rightwards
        write(pen, label, [this.left + this.width - 60 * (1 - row), TITLE_HEIGHT / 2], "right", 60, colour);
      }
      if (row === this.row) {
        fillDot(pen, points[this.column], 6.5, "white");
        fillDot(pen, points[this.column], 4.5, colour);
      }
    }
  }

  drawCells(pen) {
    const [width, height] = [this.width / this.columns, this.height / this.rows];
    const [gapX, gapY] = [width, height].map((side) => (this.study.homes ? 0 : side > 30 ? 3 : Number(side > 7)));
    const snap = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
    const fill = (kind, left, top, right, bottom) => {
      pen.fillStyle = this.study.kinds[kind].colour;
      pen.fillRect(snap(left), snap(top), snap(right) - snap(left), snap(bottom) - snap(top));
    };
    for (let row = 0; row < this.rows; row++) {
      for (let column = 0; column < this.columns; column++) {
        const counts = this.study.countsAt(this.siteAt(column, row));
        const runs = counts.reduce((sum, count) => sum + count);
        const [left, right] = [this.xOf(column) + gapX / 2, this.xOf(column + 1) - gapX / 2];
        let bottom = this.yOf(row) - gapY / 2;
        if (!runs) continue;
        if (!this.isStacked) {
          fill(this.study.commonestAt(this.siteAt(column, row)), left, bottom - height + gapY, right, bottom);
          continue;
        }
        counts.forEach((count, kind) => {
          const top = bottom - ((height - gapY) * count) / runs;
          if (count) fill(kind, left, top, right, bottom);
          bottom = top;
        });
      }
    }
  }

  drawTicks(pen, tickWidth) {
    // The round values of a refined axis lie a power of two apart.
    const spaced = ({ ticks: { length: count }, own }, room, size) => {
      const least = Math.max((size * count) / room, 1);
      const apart = own ? 2 ** Math.ceil(Math.log2(least)) : roundUp(least);
      return [upTo(Math.ceil(count / apart)).map((index) => index * apart), (apart * room) / count];
    };
    const [columns, room] = spaced(this.x, this.width, Math.min(tickWidth, 50) + 12);
    for (const column of columns) {
      const half = Math.min(pen.measureText(this.x.ticks[column]).width, room) / 2;
      const x = Math.min(this.xOf(column + 0.5), this.canvas.clientWidth - half);
      write(pen, this.x.ticks[column], [x, this.yOf(0) + 13], "center", room - 4);
    }
    write(pen, this.x.title, [this.left + this.width / 2, this.yOf(0) + 32], "center", this.width, INK);
    if (this.rows === 1) {
      for (const level of [0, 0.5, 1]) write(pen, `${100 * level}%`, [this.left - 3, this.yOf(level)], "right");
    }
    for (const row of spaced(this.y, this.height, 16)[0]) {
      write(pen, this.y.ticks[row], [this.left - 6, this.yOf(row + 0.5)], "right", this.left - 6);
    }
    const what = this.isStacked ? "share of the runs" : "commonest outcome";
    const title = this.rows > 1 ? `${what}, by ${this.y.title}` : what;
    write(pen, title, [this.left, this.top - 11], "left", this.width, INK);
  }
}
