"""Made-up recordings whose measures are known, and the tables that trackers would write for them."""

import numpy as np
import pandas as pd


def mill(frames=600, animals=40, step=0.05):
    """Animals that circle at radii near 100, turning about `step` radians a frame."""
    rng = np.random.default_rng(1)
    radii = rng.uniform(80, 120, animals)
    angles = np.linspace(0, 2 * np.pi, animals, endpoint=False) + step * np.arange(frames)[:, None]
    return 500 + radii[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)


def school(frames=600, animals=40, step=5.0):
    """A compact group that travels straight, `step` a frame."""
    places = np.random.default_rng(2).normal(500, 50, (animals, 2))
    return places + step * np.arange(frames)[:, None, None] * np.array([0.8, 0.6])


def jittered(positions, size):
    return positions + np.random.default_rng(3).normal(0, size, positions.shape)


def long_table(positions):
    frames, animals, axes = positions.shape
    frame, animal = np.divmod(np.arange(frames * animals), animals)
    coordinates = dict(zip("xyz", positions.reshape(-1, axes).T, strict=False))
    return pd.DataFrame({"frame": frame, "id": animal, **coordinates})


def wide_table(positions, fps=30, decimals=3):
    frames, animals, axes = positions.shape
    names = [f"{axis}{animal + 1}" for animal in range(animals) for axis in "xyz"[:axes]]
    table = pd.DataFrame(positions.reshape(frames, -1), columns=names)
    table.insert(0, "time", np.round(np.arange(frames) / fps, decimals))
    return table


def fragmented_table(positions, lasting=30):
    """Each animal gets a new id every `lasting` frames, each at its own moment."""
    table, animals = long_table(positions), positions.shape[1]
    return table.assign(id=table.id + animals * ((table.frame + 7 * table.id) // lasting))
