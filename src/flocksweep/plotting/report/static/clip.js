// The frames of one run, as clips.py packs them. Positions are relative to the camera, in units of about a pixel.

const FAR_AWAY = 2 ** 14; // a missing particle is put further off than this

class Clip {
  static async load(script) {
    const clip = Object.assign(new Clip(), JSON.parse(script.textContent));
    [clip.frames, clip.particles, clip.axes] = clip.shape;
    clip.positions = await unpackPaths(clip.positions, clip.particles * clip.axes);
    const isCube = clip.axes === 3 && clip.walls && !clip.walls.round;
    if (isCube) clip.halfWidth = 1.75 * clip.walls.reach; // room for its corners, however it is turned
    return clip;
  }

  stepAt(time) {
    return this.lastStep - (this.frames - 1 - Math.round(time)) * this.stepsApart;
  }

  // One vector at a time between two frames, and its move from the earlier frame to the later. Both are given in 3D.
  // `values` holds `count` vectors in each frame. A move longer than `longestMove` is a jump, and counts as none.
  interpolate(values, count, index, time, longestMove) {
    const vectorIn = (frame) => {
      const start = (frame * count + index) * this.axes;
      return [values[start], values[start + 1], this.axes === 3 ? values[start + 2] : 0];
    };
    const frame = clamp(Math.floor(time), 0, Math.max(this.frames - 2, 0));
    const earlier = vectorIn(frame);
    const later = vectorIn(Math.min(frame + 1, this.frames - 1));
    const move = addVectors(later, earlier, -1);
    if (Math.hypot(...move) > longestMove) move.fill(0);
    return [addVectors(earlier, move, time - frame), move];
  }

  // A particle jumps when it crosses a periodic edge, and when it goes missing.
  particleAt(index, time) {
    return this.interpolate(this.positions, this.particles, index, time, this.box ? this.box / 2 : FAR_AWAY);
  }

  cameraAt(time) {
    return this.interpolate(this.cameraPath, 1, 0, time, Infinity);
  }
}
