# A study of the model in morse.py. Edit either file and run it again: only what has changed is redone.

title: The Morse swarm
seed: 1

studies:
  morse_phases:
    about: Mills, rings, clumps and escape, over the height and the range of the repulsion.
    model: morse.py                 # beside this file
    grid:
      repulsion: [0.1, 0.5, 0.9, 2]
      repulsion_range: [0.1, 0.5, 0.9, 2]
    steps: 20000
    window: 4000
    every: 10
    replicates: 4
    figures: [phases, snapshots]
