// The frames of one run, as animation.py packs them. Positions are about the camera, in about a pixel's units.

class Clip {
  static async load(script) {
    const clip = Object.assign(new Clip(), JSON.parse(script.textContent));
    [clip.frames, clip.particles, clip.axes] = clip.shape;
    clip.positions = await unpackPaths(clip.positions, clip.particles * clip.axes);
    if (clip.axes === 3 && clip.walls?.round === false) clip.halfWidth = 1.75 * clip.walls.reach; // a cube, however it is turned
    return clip;
  }

  stepAt(time) {
    return this.lastStep - (this.frames - 1 - Math.round(time)) * this.stepsApart;
  }

  // The vector at a time between two frames, and its change from the one to the other.
  between(values, width, index, time, longestMove) {
    const frame = clamp(Math.floor(time), 0, Math.max(this.frames - 2, 0));
    const [from, to] = [frame, Math.min(frame + 1, this.frames - 1)].map((each) => (each * width + index) * this.axes);
    const move = [0, 1, 2].map((axis) => (axis < this.axes ? values[to + axis] - values[from + axis] : 0));
    if (Math.hypot(...move) > longestMove) move.fill(0);
    return [move.map((change, axis) => (axis < this.axes ? values[from + axis] + (time - frame) * change : 0)), move];
  }

  // A jump across a periodic edge is no move, and must not be drawn as one. Nor is that of a removed particle, far out of sight.
  particleAt(index, time) {
    return this.between(this.positions, this.particles, index, time, this.box ? this.box / 2 : 2 ** 14);
  }

  cameraAt(time) {
    return this.between(this.travel, 1, 0, time, Infinity);
  }
}
