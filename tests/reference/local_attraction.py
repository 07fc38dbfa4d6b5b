"""The local attraction model, one particle at a time."""

import numpy as np

from tests.reference.random_numbers import direction, normals


def unit(vector):
    length = np.linalg.norm(vector)
    return vector / length if length > 0 else vector


def seen_neighbours(p, positions, heading, me):
    offsets = positions - positions[me]
    if p.box is not None:
        offsets -= p.box * np.round(offsets / p.box)
    distances = np.linalg.norm(offsets, axis=1)
    near = np.flatnonzero((distances > 0) & (distances < p.radius))
    from_behind = np.arccos(np.clip(-offsets[near] @ heading / distances[near], -1, 1))
    seen = near[from_behind >= p.blind_angle / 2]
    return seen, offsets[seen]


def noise_and_pace(p, uniforms):
    a, b, pace, _ = uniforms[0].T
    if p.convention == "equations":
        return direction(p.dimensions, a, b), pace - 0.5
    if p.dimensions == 2:
        return np.stack(normals(a, b), axis=1), pace
    c, d, pace_y, pace_z = uniforms[1].T
    return np.stack([*normals(a, b), normals(c, d)[0]], axis=1), np.stack([pace, pace_y, pace_z], axis=1)


def wanted_heading(p, positions, headings, me, centre):
    thesis = p.convention == "thesis"
    seen, offsets = seen_neighbours(p, positions, headings[me], me)
    wanted = p.inertia * headings[me]
    if len(seen) and offsets.mean(axis=0).any():
        theirs = headings[seen].mean(axis=0)
        wanted += p.attraction * unit(offsets.mean(axis=0))
        wanted += p.alignment_weight * (unit(theirs) if p.dimensions == 2 else theirs)
    elif thesis and p.dimensions == 2:
        return headings[me]
    wanted -= p.origin_pull * (positions[me] if thesis else unit(positions[me]))
    return wanted + p.centre_pull * unit(centre - positions[me])


def step(p, positions, headings, uniforms):
    noise, pace = noise_and_pace(p, uniforms)
    heeds = uniforms[0][:, 3] <= p.update_probability
    centre = np.round(positions.mean(axis=0)) if p.convention == "thesis" else positions.mean(axis=0)
    sequential = p.update == "sequential"
    new_positions, new_headings = (positions, headings) if sequential else (positions.copy(), headings.copy())
    for me in uniforms.order() if sequential else range(p.n):
        wanted = wanted_heading(p, positions, headings, me, centre) if heeds[me] else p.inertia * headings[me]
        wanted = wanted + p.heading_noise * noise[me]
        new_headings[me] = unit(wanted) if wanted.any() else headings[me]
        new_positions[me] += p.speed * (1 + p.speed_noise * pace[me]) * new_headings[me]
        if p.box is not None:
            new_positions[me] %= p.box
    return new_positions, new_headings
