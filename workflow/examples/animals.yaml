# A study of the model in animals.py. Edit either file and run it again: only what has changed is redone.
# To fit the model to a recording, see docs/fitting.md.

title: Animals in a round tank
seed: 1

studies:
  tank:
    about: A swarm becomes a school as the animals heed each other's headings more.
    model: animals.py               # beside this file
    grid:
      alignment_weight: [0, 0.02, 0.05, 0.1, 0.2]
    warmup: 1000
    steps: 3000
    replicates: 6
    figures: [measures, snapshots, movies]
