// The frames of one run, as clips.py packs them. Positions are relative to the camera, in units of about a pixel.

const FAR_AWAY = 2 ** 14; // a missing particle is put further off than this
const DIAMETER_PARTS = 16; // of a unit of the positions

class Clip {
  static async load(script) {
    const clip = Object.assign(new Clip(), JSON.parse(script.textContent));
    [clip.frames, clip.particles, clip.axes] = clip.shape;
    clip.positions = await unpackPaths(clip.positions, clip.particles * clip.axes);
    if (clip.hue) clip.hue.codes = await unpackPaths(clip.hue.codes, clip.particles);
    if (clip.diameters) clip.diameters = await unpackPaths(clip.diameters, clip.particles);
    clip.roleColours = new Map(clip.hue ? [] : clip.namedColours);
    return clip;
  }

  stepAt(time) {
    return this.lastStep - (this.frames - 1 - Math.round(time)) * this.stepsApart;
  }

  // One vector at a time between two frames, and its move from the earlier frame to the later. Both are given in 3D.
  // `values` holds `count` vectors in each frame. A move that `isJump` counts as none.
  interpolate(values, count, index, time, isJump) {
    const vectorIn = (frame) => {
      const start = (frame * count + index) * this.axes;
      return [values[start], values[start + 1], this.axes === 3 ? values[start + 2] : 0];
    };
    const frame = clamp(Math.floor(time), 0, Math.max(this.frames - 2, 0));
    const earlier = vectorIn(frame);
    const later = vectorIn(Math.min(frame + 1, this.frames - 1));
    const move = addVectors(later, earlier, -1);
    if (isJump(move)) move.fill(0);
    return [addVectors(earlier, move, time - frame), move];
  }

  // A particle jumps when it crosses a periodic edge, and when it goes missing.
  particleAt(index, time) {
    const crosses = (move, period, axis) => period && Math.abs(dot(this.rotation[axis], move)) > period / 2;
    const isJump = (move) => Math.hypot(...move) > FAR_AWAY || this.periods.some((period, axis) => crosses(move, period, axis));
    return this.interpolate(this.positions, this.particles, index, time, isJump);
  }

  cameraAt(time) {
    return this.interpolate(this.cameraPath, 1, 0, time, () => false);
  }

  // `values` holds one for each particle, in each frame or once for all.
  valueAt(values, index, time) {
    return values[values.length > this.particles ? Math.round(time) * this.particles + index : index];
  }

  // Undefined for a particle with neither a hue nor a role.
  colourAt(index, time) {
    return this.hue ? this.hue.palette[this.valueAt(this.hue.codes, index, time)] : this.roleColours.get(this.roles?.[index]);
  }

  diameterAt(index, time) {
    return this.valueAt(this.diameters, index, time) / DIAMETER_PARTS;
  }

  // In 2D, a disc on a periodic edge is seen on both sides.
  imagesOf(position, radius) {
    let images = [position];
    for (const axis of this.axes === 2 ? [0, 1] : []) {
      const period = this.periods[axis];
      if (!period || Math.abs(position[axis]) + radius <= period / 2) continue;
      images = images.flatMap((image) => [image, image.with(axis, image[axis] - Math.sign(image[axis]) * period)]);
    }
    return images;
  }
}
