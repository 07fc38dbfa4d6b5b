# A study of the model in informed.py. Edit either file and run it again: only what has changed is redone.

title: An informed minority
seed: 1

studies:
  leadership:
    about: The larger the group, the smaller the share that must know the way.
    model: informed.py              # beside this file
    grid:
      informed: [0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5]
      n: [10, 50, 200]
    steps: 2500
    window: 250
    replicates: 10
    figures: [measures]
