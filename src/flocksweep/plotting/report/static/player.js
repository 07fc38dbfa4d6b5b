// Plays a clip while it is on the screen. A 3D clip can be turned.

const FRAMES_PER_SECOND = 15;
const CHASE_FRAMES_PER_SECOND = 30;
const CHASE_TRAIL = 40; // frames
const RARE_ROLE = 0.1; // a role with no more than this share of the particles is drawn larger, and on top
const TURN_PER_PIXEL = 0.01; // radians
const TURN_PER_KEY = 0.15;

const dot = (one, other) => one[0] * other[0] + one[1] * other[1] + one[2] * other[2];

class Player {
  constructor(root) {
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

  // A position as x and y in pixels, and its nearness to the reader, from -1 to 1.
  project(position) {
    const [right, up, near] = this.view.map((direction) => dot(direction, position) / this.clip.halfWidth);
    return [this.middle * (1 + right), this.middle * (1 - up), near];
  }

  draw() {
    const context = clearedContext(this.canvas);
    this.step.textContent = this.clip ? `step ${this.clip.stepAt(this.time).toLocaleString("en")}` : "";
    if (!this.clip) return;
    this.slider.value = this.time;
    this.middle = this.canvas.clientWidth / 2;
    this.drawGround(context);
    context.lineCap = "round";
    if (this.clip.isAChase) this.drawChase(context);
    else this.drawFlock(context);
    this.drawRoles(context);
    this.drawScale(context);
  }

  // Marks that stay put in space, so that a group is seen to travel while the camera follows it.
  drawGround(context) {
    const { halfWidth, axes, walls } = this.clip;
    if (walls) return this.drawWalls(context);
    const [camera] = this.clip.cameraAt(this.time);
    const count = axes === 3 ? 4 : 8;
    const side = 2 * halfWidth;
    const marks = (axis) => range(count).map((index) => modulo(((index + 0.5) * side) / count - camera[axis], side) - halfWidth);
    for (const z of axes === 3 ? marks(2) : [0]) {
      for (const y of marks(1)) for (const x of marks(0)) fillDot(context, this.project([x, y, z]), 1.4, FAINT);
    }
    if (axes === 2) return;
    // The axes of space, in a corner, show how the view is turned.
    const corner = [2 * this.middle - 30, 2 * this.middle - 30];
    for (const axis of range(3)) strokePath(context, [corner, addVectors(corner, [this.view[0][axis], -this.view[1][axis]], 20)], MUTED, 1.2);
  }

  // A white floor within its edges. A sphere has three great circles, which turn with it.
  drawWalls(context) {
    const { halfWidth, axes, walls } = this.clip;
    const onWall = (direction) => this.project(direction.map((along) => along * walls.reach));
    if (walls.round) {
      const radius = (this.middle * walls.reach) / halfWidth;
      fillDot(context, [this.middle, this.middle], radius + 1, MUTED);
      fillDot(context, [this.middle, this.middle], radius, "white");
      const circle = range(65).map((part) => [Math.cos((part * Math.PI) / 32), Math.sin((part * Math.PI) / 32)]);
      for (const axis of axes === 3 ? range(3) : []) strokePath(context, circle.map((each) => onWall(each.toSpliced(axis, 0, 0))), FAINT, 1);
      return;
    }
    // Each bit of a corner's number says on which side of one axis it lies.
    const sideOf = (number, axis) => ((number >> axis) & 1 ? 1 : -1);
    const corner = (number) => onWall(range(3).map((axis) => (axis < axes ? sideOf(number, axis) : 0)));
    if (axes === 2) {
      const [left, top] = corner(0b10);
      const [right, bottom] = corner(0b01);
      context.fillStyle = "white";
      context.fillRect(left, top, right - left, bottom - top);
    }
    for (const number of range(2 ** axes)) {
      for (const axis of range(axes)) strokePath(context, [corner(number), corner(number | (1 << axis))], MUTED, 1);
    }
  }

  // Dots with tails that point back along their way, the far ones first, smaller and paler.
  drawFlock(context) {
    const { clip, time } = this;
    const [, drift] = clip.cameraAt(time);
    const size = (this.middle / 80) * Math.min(1, Math.sqrt(150 / clip.particles));
    const members = Object.groupBy(clip.roles ?? [], String);
    const shapes = range(clip.particles).map((index) => {
      const [position, move] = clip.particleAt(index, time);
      const velocity = addVectors(move, drift);
      const tail = addVectors(position, velocity, (-0.07 * clip.halfWidth) / Math.max(Math.hypot(...velocity), 2));
      const role = clip.roles?.[index];
      const emphasis = members[role]?.length <= RARE_ROLE * clip.particles ? 2 : 1;
      return { head: this.project(position), tail: this.project(tail), roleColour: clip.roleColours[role], emphasis };
    });
    shapes.sort((one, other) => one.emphasis - other.emphasis || one.head[2] - other.head[2]);
    for (const { head, tail, roleColour, emphasis } of shapes) {
      const near = clamp(head[2], -1, 1);
      context.globalAlpha = clip.axes === 3 ? clamp(0.8 + 0.7 * near, 0.25, 1) : 1;
      strokePath(context, [head, tail], roleColour ?? this.colour, 0.75 * size);
      fillDot(context, head, emphasis * size * (1 + 0.4 * near), roleColour ?? INK);
    }
    context.globalAlpha = 1;
  }

  drawChase(context) {
    const { clip, time } = this;
    const times = [time, ...range(Math.min(CHASE_TRAIL, Math.floor(time) + 1)).map((back) => Math.floor(time) - back)];
    clip.roles.forEach((role, index) => {
      const path = times.map((each) => this.project(clip.particleAt(index, each)[0]));
      context.globalAlpha = 0.4;
      strokePath(context, path, clip.roleColours[role], 1.5);
      context.globalAlpha = 1;
      fillDot(context, path[0], 4.5, clip.roleColours[role]);
    });
  }

  drawRoles(context) {
    let left = 12; // along the top, where walls leave room
    for (const [role, colour] of Object.entries(this.clip.roleColours)) {
      fillDot(context, [left, 10], 4.5, colour);
      drawText(context, role, [left + 9, 10], "left");
      left += context.measureText(role).width + 26;
    }
  }

  drawScale(context) {
    const pixelsPerLength = (this.middle * this.clip.scale) / this.clip.halfWidth;
    const most = this.middle / 2 / pixelsPerLength;
    const length = [5, 2, 1].map((each) => each * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most) ?? most;
    const y = 2 * this.middle - 12;
    strokePath(context, [[12, y], [12 + length * pixelsPerLength, y]], INK, 2);
    drawText(context, formatNumber(length), [12, y - 10], "left");
  }
}
