# A study of the model in nearest.py. Edit either file and run it again: only what has changed is redone.

title: Aligning with the k nearest
seed: 1

studies:
  order_and_noise:
    about: Alignment against noise, for few and for many neighbours.
    model: nearest.py               # beside this file
    params: {n: 60, density: 1}
    grid:
      noise: {from: 0.5, to: 5.5, step: 1}
      k: [2, 7]
    derived: {box: sqrt(n / density)}
    measures: [largest_cluster, correlation_length]
    steps: 400
    replicates: 8
    figures: [measures, snapshots]
