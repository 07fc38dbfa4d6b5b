"""The engine's random numbers in plain NumPy, so that the twins can follow noisy steps exactly."""

import numpy as np

LOW = np.uint64(0xFFFFFFFF)
SHUFFLE_DRAW = 1 << 16


def philox(counters, key):
    """Philox4x32-10: four arrays of counters to four arrays of 32-bit words."""
    a, b, c, d = (np.asarray(counter, dtype=np.uint64) for counter in counters)
    for turn in range(10):
        low_key = np.uint64((key + turn * 0x9E3779B9) % 2**32)
        high_key = np.uint64(((key >> 32) + turn * 0xBB67AE85) % 2**32)
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = (second >> 32) ^ b ^ low_key, second & LOW, (first >> 32) ^ d ^ high_key, first & LOW
    return a, b, c, d


class Uniforms:
    """`self[draw]` holds four uniforms for each particle."""

    def __init__(self, key, step, n):
        self.key, self.step, self.n = key, step, n

    def words(self, draw):
        counters = np.broadcast_arrays(np.arange(self.n), self.step % 2**32, self.step >> 32, draw)
        return np.stack(philox(counters, self.key), axis=1)

    def __getitem__(self, draw):
        return (((self.words(draw) >> 1).astype(np.float32) + np.float32(0.5)) / 2**31).astype(float)

    def order(self):
        order = list(range(self.n))
        for turn, word in enumerate(self.words(SHUFFLE_DRAW)[:, 0]):
            other = int(word) * (turn + 1) >> 32
            order[turn], order[other] = order[other], order[turn]
        return order


def uniforms(key, step, n):
    return Uniforms(key, step, n)


def normals(first, second):
    length = np.sqrt(-2 * np.log(first))
    return length * np.cos(2 * np.pi * second), length * np.sin(2 * np.pi * second)


def direction(dimensions, first, second):
    cos, sin = np.cos(2 * np.pi * first), np.sin(2 * np.pi * first)
    if dimensions == 2:
        return np.stack([cos, sin], axis=-1)
    height = 2 * second - 1
    girth = np.sqrt(1 - height**2)
    return np.stack([girth * cos, girth * sin, height], axis=-1)
