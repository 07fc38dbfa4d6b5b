"""Arrays as short text. `static/unpack.js` reverses this."""

import zlib
from base64 import b64encode

import numpy as np


def pack(values: np.ndarray, kind: str) -> str:
    """All the first bytes, then all the second and so on, deflated: the high bytes are mostly alike."""
    flat = np.ascontiguousarray(values, kind).ravel()
    planes = flat.view(np.uint8).reshape(len(flat), flat.itemsize).T
    squeezer = zlib.compressobj(strategy=zlib.Z_RLE)  # looking for longer repeats is slow, and finds few
    return b64encode(squeezer.compress(planes.tobytes()) + squeezer.flush()).decode()


def pack_paths(paths: np.ndarray) -> str:
    """Whole numbers of 16 bits, frames first, as their second differences, which are small where motion is smooth."""
    start = np.zeros((2, *paths.shape[1:]), np.int16)
    turns: np.ndarray = np.diff(paths.astype(np.int16), n=2, axis=0, prepend=start)
    return pack(((turns << 1) ^ (turns >> 15)).view(np.uint16), "<u2")  # 0, -1, 1, -2 become 0, 1, 2, 3
