// Plays a clip while it is on the screen. A 3D clip can be turned.

const FRAMES_A_SECOND = 15;
const CHASE_FRAMES_A_SECOND = 30;
const CHASE_TRAIL = 40; // frames
const RARE_ROLE = 0.1; // a role with no more than this share of the particles is drawn larger, and on top
const TURN_A_PIXEL = 0.01; // radians
const TURN_A_KEY = 0.15;

const dot = (one, other) => one[0] * other[0] + one[1] * other[1] + one[2] * other[2];

class Player {
  constructor(root) {
    [this.canvas, this.button, this.slider, this.step] = [".player", ".play", ".frame", ".step"].map((name) => root.querySelector(name));
    this.setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    this.button.addEventListener("click", () => this.setPlaying(!this.playing));
    this.slider.addEventListener("input", () => {
      this.time = Number(this.slider.value);
      this.setPlaying(false);
    });
    this.canvas.addEventListener("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.grip = event;
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (!this.canvas.hasPointerCapture(event.pointerId)) return;
      this.turn(TURN_A_PIXEL * (event.clientX - this.grip.clientX), TURN_A_PIXEL * (this.grip.clientY - event.clientY));
      this.grip = event;
    });
    onArrowKey(this.canvas, (right, up) => this.turn(TURN_A_KEY * right, TURN_A_KEY * up));
    new ResizeObserver(() => this.wake()).observe(this.canvas);
    new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting;
      this.wake();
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
    this.wake();
  }

  setPlaying(playing) {
    this.playing = playing;
    this.button.textContent = playing ? "Pause" : "Play";
    this.wake();
  }

  // `view` holds the screen's right, up and near directions in space.
  turn(right, up) {
    if (this.clip?.axes !== 3) return false;
    for (const [axis, angle] of [[0, right], [1, up]]) {
      const [along, near, cos, sin] = [this.view[axis], this.view[2], Math.cos(angle), Math.sin(angle)];
      this.view[axis] = along.map((value, index) => cos * value + sin * near[index]);
      this.view[2] = near.map((value, index) => cos * value - sin * along[index]);
    }
    return this.wake();
  }

  wake(before) {
    this.request ??= requestAnimationFrame((now) => {
      this.request = null;
      const moving = this.playing && this.visible && this.clip?.frames > 1;
      if (moving && before) {
        const pace = this.clip.isAChase ? CHASE_FRAMES_A_SECOND : FRAMES_A_SECOND;
        this.time = (this.time + (pace * Math.min(now - before, 200)) / 1000) % (this.clip.frames - 1);
      }
      this.draw();
      if (moving) this.wake(now);
    });
  }

  project(position) {
    const [right, up, near] = this.view.map((direction) => dot(direction, position) / this.clip.halfWidth);
    return [this.middle * (1 + right), this.middle * (1 - up), near];
  }

  draw() {
    const pen = freshPen(this.canvas);
    this.step.textContent = this.clip ? `step ${this.clip.stepAt(this.time).toLocaleString("en")}` : "";
    if (!this.clip) return;
    this.slider.value = this.time;
    this.middle = this.canvas.clientWidth / 2;
    this.drawGround(pen);
    pen.lineCap = "round";
    if (this.clip.isAChase) this.drawChase(pen);
    else this.drawFlock(pen);
    this.drawRoles(pen);
    this.drawScale(pen);
  }

  // Marks that stay put in space, so that a group is seen to travel while the camera follows it.
  drawGround(pen) {
    const { halfWidth, axes, walls } = this.clip;
    if (walls) return this.drawWalls(pen);
    const [camera] = this.clip.cameraAt(this.time);
    const [count, side] = [axes === 3 ? 4 : 8, 2 * halfWidth];
    const marks = (axis) => upTo(count).map((index) => (((((index + 0.5) * side) / count - camera[axis]) % side) + side) % side - halfWidth);
    for (const z of axes === 3 ? marks(2) : [0]) {
      for (const y of marks(1)) for (const x of marks(0)) fillDot(pen, this.project([x, y, z]), 1.4, FAINT);
    }
    if (axes === 2) return;
    const corner = [2 * this.middle - 30, 2 * this.middle - 30];
    for (const axis of upTo(3)) strokePath(pen, [corner, added(corner, [this.view[0][axis], -this.view[1][axis]], 20)], MUTED, 1.2);
  }

  // A white floor within its edges. A sphere has three great circles, which turn with it.
  drawWalls(pen) {
    const { halfWidth, axes, walls } = this.clip;
    const onWall = (direction) => this.project(direction.map((along) => along * walls.reach));
    if (walls.round) {
      const radius = (this.middle * walls.reach) / halfWidth;
      fillDot(pen, [this.middle, this.middle], radius + 1, MUTED);
      fillDot(pen, [this.middle, this.middle], radius, "white");
      const circle = upTo(65).map((part) => [Math.cos((part * Math.PI) / 32), Math.sin((part * Math.PI) / 32)]);
      for (const axis of axes === 3 ? upTo(3) : []) strokePath(pen, circle.map((each) => onWall(each.toSpliced(axis, 0, 0))), FAINT, 1);
      return;
    }
    const corner = (number) => onWall(upTo(3).map((axis) => (axis < axes ? ((number >> axis) & 1 ? 1 : -1) : 0)));
    if (axes === 2) Object.assign(pen, { fillStyle: "white" }).fillRect(...corner(2).slice(0, 2), ...added(corner(1), corner(2), -1).slice(0, 2));
    for (const number of upTo(2 ** axes)) {
      for (const axis of upTo(axes)) strokePath(pen, [corner(number), corner(number | (1 << axis))], MUTED, 1);
    }
  }

  // Dots with tails that point back along their way, the far ones first, smaller and paler.
  drawFlock(pen) {
    const { clip, time } = this;
    const [, drift] = clip.cameraAt(time);
    const size = (this.middle / 80) * Math.min(1, Math.sqrt(150 / clip.particles));
    const members = Object.groupBy(clip.roles ?? [], String);
    const shapes = upTo(clip.particles).map((index) => {
      const [position, move] = clip.particleAt(index, time);
      const velocity = added(move, drift);
      const tail = added(position, velocity, (-0.07 * clip.halfWidth) / Math.max(Math.hypot(...velocity), 2));
      const role = clip.roles?.[index];
      const emphasis = members[role]?.length <= RARE_ROLE * clip.particles ? 2 : 1;
      return { head: this.project(position), tail: this.project(tail), roleColour: clip.roleColours[role], emphasis };
    });
    shapes.sort((one, other) => one.emphasis - other.emphasis || one.head[2] - other.head[2]);
    for (const { head, tail, roleColour, emphasis } of shapes) {
      const near = clamp(head[2], -1, 1);
      pen.globalAlpha = clip.axes === 3 ? clamp(0.8 + 0.7 * near, 0.25, 1) : 1;
      strokePath(pen, [head, tail], roleColour ?? this.colour, 0.75 * size);
      fillDot(pen, head, emphasis * size * (1 + 0.4 * near), roleColour ?? INK);
    }
    pen.globalAlpha = 1;
  }

  drawChase(pen) {
    const { clip, time } = this;
    const times = [time, ...upTo(Math.min(CHASE_TRAIL, Math.floor(time) + 1)).map((back) => Math.floor(time) - back)];
    clip.roles.forEach((role, index) => {
      const path = times.map((each) => this.project(clip.particleAt(index, each)[0]));
      pen.globalAlpha = 0.4;
      strokePath(pen, path, clip.roleColours[role], 1.5);
      pen.globalAlpha = 1;
      fillDot(pen, path[0], 4.5, clip.roleColours[role]);
    });
  }

  drawRoles(pen) {
    let left = 12; // along the top, where walls leave room
    for (const [role, colour] of Object.entries(this.clip.roleColours)) {
      fillDot(pen, [left, 10], 4.5, colour);
      write(pen, role, [left + 9, 10], "left");
      left += pen.measureText(role).width + 26;
    }
  }

  drawScale(pen) {
    const pixelsALength = (this.middle * this.clip.scale) / this.clip.halfWidth;
    const most = this.middle / 2 / pixelsALength;
    const length = [5, 2, 1].map((each) => each * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most) ?? most;
    const y = 2 * this.middle - 12;
    strokePath(pen, [[12, y], [12 + length * pixelsALength, y]], INK, 2);
    write(pen, brief(length), [12, y - 10], "left");
  }
}
