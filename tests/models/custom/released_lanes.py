"""A model as the first release's manual wrote it, which must keep working."""

from flocksweep.jit import inline

from flocksweep.engine.functions import unit, unit_or
from flocksweep.engine.lanes import dot, double, load, store, where, zeros_like
from flocksweep.engine.model import Model, Rule
from flocksweep.engine.neighbours import candidates, survey, tile_number
from flocksweep.engine.parameters import Parameters, dimensions, parameter, particles
from flocksweep.engine.random import direction_like, uniforms
from flocksweep.engine.space import offset, shifted, site, sites, squared_reach


class Shy(Parameters):
    dimensions: int = dimensions(2)
    n: int = particles(50)
    box: float = parameter(10.0, "L", "side of the periodic box", gt=0)
    radius: float = parameter(1.0, "R", "a neighbour is nearer than this", gt=0)
    speed: float = parameter(0.1, "v", "length of a step", ge=0)
    shyness: float = parameter(1.0, "s", "weight of the direction away from the neighbours", ge=0)
    noise: float = parameter(0.1, "e", "weight of a random unit vector", ge=0)


@inline
def prepare(flock, p):
    return survey(flock, p.radius)  # finds who may be near whom, and counts the tiles


@inline
def move(flock, p, tiles):
    reach = squared_reach(flock, p.radius)
    for number in tiles:
        tile = tile_number(flock, number)  # up to eight particles, which move as one value
        here, crowd = sites(flock, tile.first), zeros_like(load(flock.seen_velocity, tile.first))
        for span in range(tile.spans):
            for other in candidates(flock, tile, span):
                towards = offset(flock, here, site(flock, other))
                crowd += where(dot(towards, towards) < reach, towards, 0)
        heading, position = load(flock.velocity, tile.first), load(flock.position, tile.first)
        a, b, _, _ = uniforms(flock, load(flock.ids, tile.first), 0)
        wanted = heading - p.shyness * unit(double(crowd)) + p.noise * direction_like(heading, a, b)
        heading = unit_or(wanted, heading)
        store(flock.velocity, tile.first, heading, tile.size)
        store(flock.position, tile.first, shifted(flock, position, p.speed * heading), tile.size)


MODEL = Model(name="shy", parameters=Shy, rule=lambda params: Rule(prepare, move), measures=("neighbour_distance",))
