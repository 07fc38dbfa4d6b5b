# A study of the model in swarmalators.py. Edit either file and run it again: only what has changed is redone.

title: Swarmalators
seed: 1

studies:
  five_states:
    about: The five states, by how much like phases attract (J) and how much neighbours synchronise (K).
    model: swarmalators.py          # beside this file
    params: {n: 300}
    points:
      - {label: static sync, J: 0.1, K: 1}
      - {label: static async, J: 0.1, K: -1}
      - {label: static phase wave, J: 1, K: 0}
      - {label: splintered phase wave, J: 1, K: -0.1}
      - {label: active phase wave, J: 1, K: -0.75}
    measures: [mean_speed]
    steps: 4000
    window: 500
    every: 5
    replicates: 4
    figures: [measures, snapshots, movies]
    particle_style: {hue: phase, diameter: 0.08}    # they are points, so this only sets the size of a dot

figures:
  five_states_snapshots:            # one for each state, in place of one for each pattern
    caption: One run of each state, coloured by phase.
    each: {by: label, variants: false}
