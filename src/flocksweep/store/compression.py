"""Arrays in few bytes, without loss. The report's `static/unpack.js` reverses this too."""

import zlib

import numpy as np


def squeeze(values: np.ndarray, kind: str) -> bytes:
    """All the first bytes, then all the second and so on, deflated: the high bytes are mostly alike."""
    flat = np.ascontiguousarray(values, kind).ravel()
    planes = flat.view(np.uint8).reshape(len(flat), flat.itemsize).T
    squeezer = zlib.compressobj(strategy=zlib.Z_RLE)  # looking for longer repeats is slow, and finds few
    return squeezer.compress(planes.tobytes()) + squeezer.flush()


def squeeze_paths(paths: np.ndarray, size: int) -> bytes:
    """Whole numbers of `size` bytes, frames first, as their second differences: small where motion is smooth."""
    start = np.zeros((2, *paths.shape[1:]), f"<i{size}")
    turns = np.diff(paths.astype(start.dtype), n=2, axis=0, prepend=start)
    return squeeze((turns << 1) ^ (turns >> 8 * size - 1), f"<i{size}")  # 0, -1, 1, -2 become 0, 1, 2, 3


def unsqueeze_paths(data: bytes, shape: list[int]) -> np.ndarray:
    planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(-1, np.prod(shape))
    folded = np.stack(list(planes), axis=1).view(f"<u{len(planes)}").reshape(shape)
    turns = ((folded >> 1) ^ -(folded & 1)).view(f"<i{len(planes)}")
    return turns.cumsum(axis=0, dtype=turns.dtype).cumsum(axis=0, dtype=turns.dtype)
