"""Arrays as short text. `static/unpack.js` reverses this."""

from base64 import b64encode

import numpy as np

from flocksweep.store.compression import squeeze, squeeze_paths


def pack(values: np.ndarray, kind: str) -> str:
    return b64encode(squeeze(values, kind)).decode()


def pack_paths(paths: np.ndarray) -> str:
    return b64encode(squeeze_paths(paths, 2)).decode()
