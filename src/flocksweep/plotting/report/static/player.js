// Plays a clip while it is on the screen. A 3D clip can be turned.

const FRAMES_PER_SECOND = 15;
const CHASE_FRAMES_PER_SECOND = 30;
const CHASE_TRAIL = 40; // frames
const RARE_ROLE = 0.1; // a role with no more than this share of the particles is drawn larger, and on top
const TURN_PER_PIXEL = 0.01; // radians
const TURN_PER_KEY = 0.15;
const DISC_COLOUR = "#7fb2d6";
const OBSTACLE_COLOUR = "#b8b8b8";
const GLASS_COLOUR = "#88888866"; // an obstacle in 3D
const BAND = 30; // pixels above the picture for its key, and below it for the scale bar, unless the clip is plain
const LONG = 2; // a box that is this many times as long as wide gets the whole width of the explorer
const TALLEST = 1.4; // the canvas's height over its width

class Player {
  constructor(root) {
    this.root = root;
    this.canvas = root.querySelector(".player");
    this.button = root.querySelector(".play");
    this.slider = root.querySelector(".frame");
    this.step = root.querySelector(".step");
    this.setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    this.button.addEventListener("click", () => this.setPlaying(!this.playing));
    this.slider.addEventListener("input", () => {
      this.time = Number(this.slider.value);
      this.setPlaying(false);
    });
    this.canvas.addEventListener("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.lastPointer = event;
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (!this.canvas.hasPointerCapture(event.pointerId)) return;
      this.turn(TURN_PER_PIXEL * (event.clientX - this.lastPointer.clientX), TURN_PER_PIXEL * (this.lastPointer.clientY - event.clientY));
      this.lastPointer = event;
    });
    onArrowKey(this.canvas, (right, up) => this.turn(TURN_PER_KEY * right, TURN_PER_KEY * up));
    new ResizeObserver(() => this.requestDraw()).observe(this.canvas);
    new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting;
      this.requestDraw();
    }).observe(this.canvas);
  }

  // Without a clip, the stage is left empty.
  show(clip, colour) {
    Object.assign(this, { clip, colour, time: 0, view: [[1, 0, 0], [0, 1, 0], [0, 0, 1]] });
    this.turn(0.3, -0.35); // a little off face-on, so that the depth shows
    this.canvas.classList.toggle("solid", clip?.axes === 3);
    // It stays wide, so that the diagram does not jump about between points with different boxes.
    if (clip?.reach && clip.reach[0] >= LONG * clip.reach[1]) this.root.classList.add("long");
    this.slider.max = clip ? clip.frames - 1 : 0;
    this.slider.disabled = this.button.disabled = !(clip?.frames > 1);
    this.draw();
    this.requestDraw();
  }

  setPlaying(playing) {
    this.playing = playing;
    this.button.textContent = playing ? "Pause" : "Play";
    this.requestDraw();
  }

  // `view` holds the screen's right, up and near directions in space.
  turn(right, up) {
    if (this.clip?.axes !== 3) return false;
    for (const [axis, angle] of [[0, right], [1, up]]) {
      const [along, near] = [this.view[axis], this.view[2]];
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      this.view[axis] = along.map((value, index) => cos * value + sin * near[index]);
      this.view[2] = near.map((value, index) => cos * value - sin * along[index]);
    }
    this.requestDraw();
    return true;
  }

  // Ask for one redraw, and for more while the clip plays. `before` is the time of the last redraw.
  requestDraw(before) {
    this.request ??= requestAnimationFrame((now) => {
      this.request = null;
      const moving = this.playing && this.visible && this.clip?.frames > 1;
      if (moving && before) {
        const pace = this.clip.isAChase ? CHASE_FRAMES_PER_SECOND : FRAMES_PER_SECOND;
        this.time = (this.time + (pace * Math.min(now - before, 200)) / 1000) % (this.clip.frames - 1);
      }
      this.draw();
      if (moving) this.requestDraw(now);
    });
  }

  // Give the canvas the clip's shape, and find the middle of the picture and the pixels in one unit of the positions.
  fit() {
    const { clip, canvas } = this;
    const bands = clip && !clip.isPlain ? 2 * BAND : 0;
    const width = canvas.clientWidth;
    const height = bands ? Math.round(width * Math.min(clip.halfHeight / clip.halfWidth, TALLEST)) + bands : width;
    canvas.style.height = bands ? `${height}px` : "";
    if (!clip) return;
    let extent = [clip.halfWidth, clip.halfHeight];
    for (const corner of clip.axes === 3 ? [...clip.wallEdges, ...clip.periodicEdges].flat() : []) {
      extent = extent.map((each, axis) => Math.max(each, 1.01 * Math.abs(dot(this.view[axis], corner)))); // as it is turned
    }
    this.middle = [width / 2, height / 2];
    this.zoom = Math.min(width / extent[0], (height - bands) / extent[1]) / 2;
    this.halfSides = extent.map((each) => each * this.zoom);
  }

  // A position as x and y in pixels, and its nearness to the reader, from -1 to 1.
  project(position) {
    const [right, up, near] = this.view.map((direction) => dot(direction, position));
    return [this.middle[0] + this.zoom * right, this.middle[1] - this.zoom * up, near / this.clip.halfWidth];
  }

  draw() {
    this.fit();
    const { clip } = this;
    const context = clearedContext(this.canvas);
    this.step.textContent = clip ? `step ${clip.stepAt(this.time).toLocaleString("en")}` : "";
    if (!clip) return;
    this.slider.value = this.time;
    context.save();
    if (!clip.isPlain && clip.axes === 2) {
      context.rect(...addVectors(this.middle, this.halfSides, -1), ...this.halfSides.map((half) => 2 * half));
      context.clip();
    }
    if (clip.isWhole) this.drawWalls(context);
    else this.drawGround(context);
    if (clip.axes === 2) this.drawObstacles(context, OBSTACLE_COLOUR);
    context.lineCap = "round";
    if (clip.diameters) this.drawDiscs(context);
    else if (clip.isAChase) this.drawChase(context);
    else this.drawFlock(context);
    if (clip.axes === 3) this.drawObstacles(context, GLASS_COLOUR); // over the particles, which would hide them
    context.restore();
    context.lineCap = "round";
    this.drawKey(context);
    this.drawScale(context);
  }

  // Marks that stay put in space, so that a group is seen to travel while the camera follows it.
  drawGround(context) {
    const { halfWidth, axes } = this.clip;
    const [camera] = this.clip.cameraAt(this.time);
    const count = axes === 3 ? 4 : 8;
    const side = 2 * halfWidth;
    const marks = (axis) => range(count).map((index) => modulo(((index + 0.5) * side) / count - camera[axis], side) - halfWidth);
    for (const z of axes === 3 ? marks(2) : [0]) {
      for (const y of marks(1)) for (const x of marks(0)) fillDot(context, this.project([x, y, z]), 1.4, FAINT);
    }
    if (axes === 2) return;
    // The axes of space, in a corner, show how the view is turned.
    const corner = this.middle.map((half) => 2 * half - 30);
    for (const axis of range(3)) strokePath(context, [corner, addVectors(corner, [this.view[0][axis], -this.view[1][axis]], 20)], MUTED, 1.2);
  }

  // A white floor within its edges. A sphere has three great circles, which turn with it.
  drawWalls(context) {
    const { axes, reach, isRound, isPlain, wallEdges, periodicEdges } = this.clip;
    if (!reach) return; // open space, with obstacles
    if (isRound) {
      const radius = this.zoom * reach[0];
      fillDot(context, this.middle, radius + 1, MUTED);
      fillDot(context, this.middle, radius, "white");
      const circle = range(65).map((part) => [Math.cos((part * Math.PI) / 32), Math.sin((part * Math.PI) / 32)]);
      const onWall = (direction) => this.project(direction.map((along) => along * reach[0]));
      for (const axis of axes === 3 ? range(3) : []) strokePath(context, circle.map((each) => onWall(each.toSpliced(axis, 0, 0))), FAINT, 1);
      return;
    }
    if (axes === 2) {
      if (!isPlain && wallEdges.length) Object.assign(context, { fillStyle: OBSTACLE_COLOUR }).fillRect(0, 0, 2 * this.middle[0], 2 * this.middle[1]);
      const [left, top] = this.project([-reach[0], reach[1], 0]);
      context.fillStyle = "white";
      context.fillRect(left, top, 2 * this.zoom * reach[0], 2 * this.zoom * reach[1]);
    }
    for (const edge of periodicEdges) strokePath(context, edge.map((end) => this.project(end)), axes === 2 ? FAINT : OBSTACLE_COLOUR, 1);
    for (const edge of wallEdges) strokePath(context, edge.map((end) => this.project(end)), MUTED, isPlain ? 1 : 1.5);
  }

  drawObstacles(context, fillStyle) {
    Object.assign(context, { fillStyle, strokeStyle: MUTED, lineWidth: 1 });
    for (const [centre, radius] of this.clip.spheres) {
      fillDot(context, this.project(centre), this.zoom * radius, fillStyle);
      context.stroke();
    }
    for (const face of this.clip.faces) {
      strokePath(context, [...face, face[0]].map((corner) => this.project(corner)), MUTED, 1);
      context.fill();
      context.stroke();
    }
  }

  // To scale, the far ones first.
  drawDiscs(context) {
    const { clip, time } = this;
    const discs = range(clip.particles).flatMap((index) => {
      const radius = clip.diameterAt(index, time) / 2;
      const colour = clip.colourAt(index, time) ?? DISC_COLOUR;
      return clip.imagesOf(clip.particleAt(index, time)[0], radius).map((image) => ({ centre: this.project(image), radius: this.zoom * radius, colour }));
    });
    discs.sort((one, other) => one.centre[2] - other.centre[2]);
    context.strokeStyle = "#000b";
    for (const { centre, radius, colour } of discs) {
      fillDot(context, centre, radius, colour);
      context.lineWidth = clamp(radius / 10, 0.1, 1);
      context.stroke();
    }
  }

  // Dots with tails that point back along their way, the far ones first, smaller and paler.
  drawFlock(context) {
    const { clip, time } = this;
    const [, drift] = clip.cameraAt(time);
    const halfSide = Math.sqrt(clip.halfWidth * clip.halfHeight); // of a square of the picture's area
    const crowding = Math.min(1, Math.sqrt(150 / clip.particles));
    const size = ((this.zoom * halfSide) / 80) * (clip.hue ? 1.3 * crowding ** 0.75 : crowding); // a colour needs some area to be seen
    const tailLength = 0.07 * halfSide * (clip.isPlain ? 1 : Math.sqrt(crowding));
    const members = Object.groupBy(clip.roles ?? [], String);
    const shapes = range(clip.particles).map((index) => {
      const [position, move] = clip.particleAt(index, time);
      const velocity = addVectors(move, drift);
      const tail = addVectors(position, velocity, -tailLength / Math.max(Math.hypot(...velocity), 2));
      const role = clip.roles?.[index];
      const emphasis = members[role]?.length <= RARE_ROLE * clip.particles ? 2 : 1;
      return { head: this.project(position), tail: this.project(tail), colour: clip.colourAt(index, time), emphasis };
    });
    shapes.sort((one, other) => one.emphasis - other.emphasis || one.head[2] - other.head[2]);
    for (const { head, tail, colour, emphasis } of shapes) {
      const near = clamp(head[2], -1, 1);
      context.globalAlpha = clip.axes === 3 ? clamp(0.8 + 0.7 * near, 0.25, 1) : 1;
      strokePath(context, [head, tail], colour ?? this.colour, 0.75 * size);
      fillDot(context, head, emphasis * size * (1 + 0.4 * near), colour ?? INK);
    }
    context.globalAlpha = 1;
  }

  drawChase(context) {
    const { clip, time } = this;
    const times = [time, ...range(Math.min(CHASE_TRAIL, Math.floor(time) + 1)).map((back) => Math.floor(time) - back)];
    for (const index of range(clip.particles)) {
      const path = times.map((each) => this.project(clip.particleAt(index, each)[0]));
      context.globalAlpha = 0.4;
      strokePath(context, path, clip.colourAt(index, time), 1.5);
      context.globalAlpha = 1;
      fillDot(context, path[0], 4.5, clip.colourAt(index, time));
    }
  }

  // Along the top, where walls leave room: the roles, a hue's levels, or its colour bar.
  drawKey(context) {
    const { hue, namedColours } = this.clip;
    let left = 12;
    if (hue) {
      drawText(context, hue.label, [left, 10], "left");
      left += context.measureText(hue.label).width + 20;
    }
    for (const [name, colour] of namedColours) {
      fillDot(context, [left, 10], 4.5, colour);
      drawText(context, name, [left + 9, 10], "left");
      left += context.measureText(name).width + 26;
    }
    if (!hue?.ticks) return;
    const shades = hue.palette.slice(0, -1); // the last is for a particle without a value
    left = Math.round(left);
    shades.forEach((fillStyle, index) => Object.assign(context, { fillStyle }).fillRect(left + 2 * index, 4, 2, 10));
    hue.ticks.forEach((tick, index) => drawText(context, tick, [left + (2 * shades.length * index) / (hue.ticks.length - 1), 22], "center"));
  }

  drawScale(context) {
    const pixelsPerLength = this.zoom * this.clip.scale;
    const most = this.middle[0] / 2 / pixelsPerLength;
    const length = [5, 2, 1].map((each) => each * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most) ?? most;
    const y = 2 * this.middle[1] - (this.clip.isPlain ? 12 : 8);
    strokePath(context, [[12, y], [12 + length * pixelsPerLength, y]], INK, 2);
    drawText(context, formatNumber(length), [12, y - 10], "left");
  }
}
