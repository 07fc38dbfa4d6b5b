"""Couzin's zones, one particle at a time."""

import numpy as np

from tests.reference.random_numbers import direction, normals


def unit(vector):
    length = np.linalg.norm(vector)
    return vector / length if length > 1e-9 else 0 * vector


def angle_between(first, second):
    return np.arccos(np.clip(first @ second, -1, 1))


def rotated(vector, towards, angle):
    return np.cos(angle) * vector + np.sin(angle) * unit(towards - (towards @ vector) * vector)


def wanted_heading(p, positions, headings, me):
    orientation = p.orientation_radius if p.orientation_width is None else p.repulsion_radius + p.orientation_width
    attraction = p.attraction_radius if p.attraction_width is None else orientation + p.attraction_width
    away, along, towards = [], [headings[me]], [np.zeros(p.dimensions)]
    for offset, heading in zip(positions - positions[me], headings, strict=True):
        distance = np.linalg.norm(offset)
        if distance == 0:
            continue
        seen = angle_between(headings[me], offset / distance) < p.field_of_view / 2
        if distance < p.repulsion_radius:
            away.append(-offset / distance)
        elif seen and distance < orientation:
            along.append(heading)
        elif seen and distance < attraction:
            towards.append(offset / distance)
    wanted = unit(sum(away) if away else (unit(sum(along)) + unit(sum(towards))) / 2)
    return wanted if wanted.any() else headings[me]


def step(p, positions, headings, uniforms):
    a, b, c, d = uniforms[0].T
    random, error = direction(p.dimensions, a, b), p.heading_noise * normals(c, d)[0]
    new_headings = np.empty_like(headings)
    for me, heading in enumerate(headings):
        wanted = rotated(wanted_heading(p, positions, headings, me), random[me], error[me])
        turn = min(angle_between(heading, wanted), p.turning_rate * p.time_step)
        new_headings[me] = rotated(heading, wanted if (heading + wanted).any() else random[me], turn)
    return positions + p.speed * p.time_step * new_headings, new_headings
