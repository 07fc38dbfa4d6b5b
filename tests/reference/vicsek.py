"""The Vicsek model, one particle at a time."""

import numpy as np

from tests.reference.random_numbers import direction


def mean_heading(p, positions, headings, me):
    offsets = positions - positions[me]
    offsets -= p.box * np.round(offsets / p.box)
    summed = headings[np.linalg.norm(offsets, axis=1) < p.radius].sum(axis=0)
    return summed / np.linalg.norm(summed) if np.linalg.norm(summed) > 1e-6 else headings[me]


def perturbed(p, mean, random, share):
    if p.noise_form == "vector":
        summed = mean + p.noise * random
        return summed / np.linalg.norm(summed)
    if p.dimensions == 2:
        side = np.sign(mean[0] * random[1] - mean[1] * random[0])
        angle = np.arctan2(mean[1], mean[0]) + side * share * p.noise / 2
        return np.array([np.cos(angle), np.sin(angle)])
    tilt = np.arccos(1 - share * (1 - np.cos(min(p.noise / 2, np.pi))))
    sideways = np.cross(np.cross(mean, random), mean)
    return np.cos(tilt) * mean + np.sin(tilt) * sideways / np.linalg.norm(sideways)


def step(p, positions, headings, uniforms):
    a, b, share, _ = uniforms[0].T
    random = direction(p.dimensions, a, b)
    turned = [perturbed(p, mean_heading(p, positions, headings, me), random[me], share[me]) for me in range(p.n)]
    return (positions + p.speed * headings) % p.box, np.array(turned)
