# A study of the model in active_discs.py. Edit either file and run it again: only what has changed is redone.

title: Active Brownian discs
seed: 1

studies:
  separation:
    about: Discs that keep their heading for long separate into a dense cluster and a gas.
    model: active_discs.py          # beside this file
    grid:
      rotational_diffusion: [0.005, 0.02, 0.1, 0.5]
    measures: [largest_cluster, mean_speed]
    steps: 20000
    window: 5000
    every: 50
    replicates: 3
    figures: [measures, snapshots, movies]
    particle_style: {hue: heading, diameter: radius}

figures:
  separation_snapshots:             # one for each value, in place of one for each pattern
    caption: Discs to scale, coloured by their headings. Those at the edge of a cluster point into it.
    each: {by: rotational_diffusion, variants: false, view: all}
