# Chase and escape: section 3 of Scott 2024, whose results are empty. Every value here is this project's choice.
# See docs/models/chase_escape.md. Each hunt is limited to 12,000 steps of 0.05 s, which is 600 s.

title: "Chase and escape: how slow chasers catch fast prey"
seed: 2024
source: chase_escape  # the figures and claims, from workflow/sources/chase_escape.yaml

studies:
  chase_example:
    about: Three chasers and one escaper, finely recorded (figure 5).
    model: chase_escape
    steps: 12000
    every: 2
    replicates: 20
    figures: [movies]

  chase_group_size:
    about: The number of chasers, against one escaper and against five.
    model: chase_escape
    grid:
      chasers: [1, 2, 3, 4, 5, 6, 8, 10, 12]
      escapers: [1, 5]
    steps: 12000
    every: 20
    replicates: 200
    figures: []

  chase_repulsion:
    about: How strongly the chasers keep apart. Above 1, that outweighs the chase itself.
    model: chase_escape
    grid:
      chasers: [2, 3, 5]
      chaser_repulsion: [0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1, 1.1, 1.25]
    steps: 12000
    every: 20
    replicates: 200
    figures: []

  chase_prediction:
    about: How far ahead the chasers predict their prey.
    model: chase_escape
    grid:
      chasers: [2, 3, 5]
      prediction_time: [0, 0.5, 1, 2, 3, 6, 10]
    steps: 12000
    every: 20
    replicates: 200
    figures: []

  chase_panic:
    about: How readily the escaper zigzags, from whenever it senses a chaser (0) to never (1).
    model: chase_escape
    grid:
      chasers: [2, 3, 5]
      panic_threshold: [0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1]
    steps: 12000
    every: 20
    replicates: 200
    figures: []
