# A study of the model in counterflow.py. Edit either file and run it again: only what has changed is redone.

title: Counterflow in a corridor
seed: 1

studies:
  lanes:
    about: Lanes form unless people's steps are too noisy.
    model: counterflow.py           # beside this file
    grid:
      noise: [0.14, 0.3, 0.6, 1.2]
    steps: 30000
    window: 2500
    every: 10
    replicates: 6
    figures: [measures, snapshots, movies]
    particle_style: {diameter: diameter}    # the colours are those of the roles

figures:
  lanes_snapshots:                  # one for each noise, in place of one for each pattern
    caption: People to scale, coloured by the way that they want to go.
    each: {by: noise, variants: false}
