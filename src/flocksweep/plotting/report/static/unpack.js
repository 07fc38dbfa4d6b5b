// The reverse of packing.py.

async function unpack(text, Kind) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = Kind.BYTES_PER_ELEMENT;
  const count = planes.length / size;
  return new Kind(planes.map((_, index) => planes[(index % size) * count + Math.floor(index / size)]).buffer);
}

// `width` is the number of values in a frame.
async function unpackPaths(text, width) {
  const paths = Int16Array.from(await unpack(text, Uint16Array), (value) => (value >> 1) ^ -(value & 1));
  for (let sum = 0; sum < 2; sum++) {
    for (let index = width; index < paths.length; index++) paths[index] += paths[index - width];
  }
  return paths;
}
