// The reverse of `compress` and `compress_paths` in store/clips.py, from base64 text.

// All the values' first bytes come first, then all their second bytes, and so on.
async function unpack(text, TypedArray) {
  const compressed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = TypedArray.BYTES_PER_ELEMENT;
  const count = planes.length / size;
  const bytes = planes.map((_, index) => planes[(index % size) * count + Math.floor(index / size)]);
  return new TypedArray(bytes.buffer);
}

// `width` is the number of values in a frame.
async function unpackPaths(text, width) {
  const zigzag = await unpack(text, Uint16Array);
  const paths = Int16Array.from(zigzag, (value) => (value >> 1) ^ -(value & 1)); // 0, 1, 2, 3 become 0, -1, 1, -2
  // These are second differences between frames, so they are summed twice.
  for (let pass = 0; pass < 2; pass++) {
    for (let index = width; index < paths.length; index++) paths[index] += paths[index - width];
  }
  return paths;
}
