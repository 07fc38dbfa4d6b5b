# The figures and statements of the chapter "Potential model for collective group behaviour", on the studies of
# workflow/studies/potential.yaml. Its words are read as: polarised above an alignment of 0.5, one group below an
# expanse of 20, straight above a net over gross displacement of 0.5, and a trend beyond a rank correlation of 0.8.

figures:
  potential_escape:
    title: Paths with and without friction
    caption: Figures 5.4 and 5.5. No alignment; the paths of the last 10 units of time.
    each: {kind: snapshot, study: potential_friction, trails: 20, view: all}
    panels:
      - {title: no friction, where: friction == 0}
      - {title: friction 0.01, where: friction == 0.01}

  potential_friction:
    title: The effect of friction
    caption: Figures 5.6 to 5.9. (a, b) Without alignment. (c–f) With it; (c) is over the whole run, the rest at its end.
    columns: 3
    each: {kind: curve, study: potential_drag_end, x: friction, where: friction > 0, log: x}
    panels:
      - {title: F = 0, study: potential_friction, y: neighbour_distance}
      - {title: F = 0, study: potential_friction, y: expanse}
      - {title: F = 0.2, study: potential_drag, y: gross_distance}
      - {title: F = 0.2, y: mean_speed}
      - {title: F = 0.2, y: alignment}
      - {title: F = 0.2, y: rotation}

  potential_strengths:
    title: The strengths of repulsion and attraction, without alignment
    caption: Figures 5.10 to 5.13.
    columns: 2
    each: {kind: curve, study: potential_strengths}
    panels:
      - {x: repulsion_strength, hue: attraction_strength, value_label: '\(D\)', y: expanse}
      - {x: repulsion_strength, hue: attraction_strength, value_label: '\(D\)', y: neighbour_distance}
      - {x: attraction_strength, hue: repulsion_strength, value_label: '\(A\)', y: expanse}
      - {x: attraction_strength, hue: repulsion_strength, value_label: '\(A\)', y: neighbour_distance}

  potential_decays:
    title: The decay of repulsion and attraction, without alignment
    caption: Figures 5.15 to 5.18.
    columns: 2
    each: {kind: curve, study: potential_decays, where: alignment_strength == 0}
    panels: &decays
      - {x: repulsion_decay, hue: attraction_decay, value_label: '\(E\)', y: expanse}
      - {x: repulsion_decay, hue: attraction_decay, value_label: '\(E\)', y: neighbour_distance}
      - {x: attraction_decay, hue: repulsion_decay, value_label: '\(B\)', y: expanse}
      - {x: attraction_decay, hue: repulsion_decay, value_label: '\(B\)', y: neighbour_distance}

  potential_decays_aligned:
    title: The decay of repulsion and attraction, with alignment
    caption: Figures 5.28 to 5.31.
    columns: 2
    each: {kind: curve, study: potential_decays, where: alignment_strength > 0}
    panels: *decays

  potential_strength_ratio:
    title: The ratio of the strengths
    caption: Figures 5.14, 5.32 and 5.39. A = 2. The dashed line is the distance at which a lone pair rests.
    columns: 3
    each:
      kind: curve
      study: potential_strength_ratio
      x: repulsion_strength / attraction_strength
      x_label: 'ratio \(ω_1 = A/D\)'
      hue: alignment_strength
      value_label: '\(F\)'
    panels:
      - {y: expanse, log: y}
      - y: neighbour_distance
        log: y
        lines: {'\(r^*\)': log(x) / (repulsion_decay - attraction_decay)}
      - {y: alignment}

  potential_decay_ratio:
    title: The ratio of the decays
    caption: Figures 5.19, 5.33 and 5.40. B = 0.5. The size of a group that has broken up only reflects the time run.
    columns: 3
    each:
      kind: curve
      study: potential_decay_ratio
      x: attraction_decay / repulsion_decay
      x_label: 'ratio \(ω_2 = E/B\)'
      hue: alignment_strength
      value_label: '\(F\)'
    panels: [{y: expanse, log: y}, {y: neighbour_distance, log: y}, {y: alignment}]

  potential_scale:
    title: Stronger cohesion at a fixed ratio A/D = 4
    caption: Figure 5.25. C = 1, with alignment.
    each: {kind: curve, study: potential_scale, x: repulsion_strength, log: x}
    panels: [{y: expanse, limits: [0, 4]}, {y: neighbour_distance, limits: [0, 4]}]

  potential_alignment:
    title: The strength of alignment
    caption: Figures 5.26 and 5.27. The chapter gives D = 1 for this set-up in figure 5.24, and 0.5 in figure 5.34.
    columns: 2
    each: {kind: curve, study: potential_alignment, x: alignment_strength, hue: attraction_strength, value_label: '\(D\)'}
    panels: [{y: alignment}, {y: rotation}, {y: expanse}, {y: neighbour_distance}]

  potential_paths:
    title: The last movements in each set-up
    caption: Figures 5.20 to 5.24, 5.34 and 5.35. The paths of the last 100 units of time.
    columns: 3
    panels: [{kind: snapshot, study: potential_setups, by: label, trails: 200, view: all}]

  potential_comparison:
    title: The set-ups compared
    caption: Figures 5.36 to 5.38. Net over gross displacement is taken from time 150 to 1,000.
    columns: 1
    each: {kind: curve}
    panels:
      - {study: potential_setups_in_time, x: step * time_step, x_label: time, hue: label, y: mean_speed, log: y,
         legend: beside}
      - {study: potential_setups_in_time, x: step * time_step, x_label: time, hue: label, y: alignment, legend: beside}
      - {study: potential_setups, x: label, y: straightness, limits: [0, 1.05]}
      - {study: potential_setups, x: label, y: centre_straightness, limits: [0, 1.05]}

  potential_half_step:
    title: The results at half the time step
    caption: Means from time 150 to 1,000, with their 95% intervals.
    columns: 2
    each:
      kind: curve
      study: [potential_setups, potential_half_step]
      where: label in ['Non Align 1', 'Align 2', 'Align 2, D = 0.5']
      x: label
      hue: time_step
    panels: [{y: expanse}, {y: neighbour_distance}, {y: mean_speed}, {y: alignment}]

claims:
  - source: Potential chapter
    figure: "5.4"
    says: Without friction, particles escape from the group
    study: potential_friction
    where: friction == 0
    of: expanse > 20
    at_least: 0.5
  - source: Potential chapter
    figure: "5.7"
    says: From G = 0.001 on, the group holds together
    study: potential_friction
    where: friction >= 0.001
    of: expanse < 20
    at_least: 0.5
  - source: Potential chapter
    figure: "5.7"
    says: The expanse drops dramatically (read as tenfold) once G reaches 0.001
    study: potential_friction
    where: 0 < friction < 0.001
    minus: friction >= 0.001
    of: log(expanse) / log(10)
    at_least: 1
  - source: Potential chapter
    figure: "5.8"
    says: Friction shortens the distance travelled
    study: potential_drag
    of: gross_distance
    statistic: trend
    along: friction
    at_most: -0.8
  - source: Potential chapter
    figure: "5.8"
    says: Friction lowers the final speed
    study: potential_drag_end
    of: mean_speed
    statistic: trend
    along: friction
    at_most: -0.8
  - source: Potential chapter
    figure: "5.9"
    says: Friction has little effect on alignment
    study: potential_drag_end
    where: friction == 0.1
    minus: friction == 0.0001
    of: alignment
    published: 0
    tolerance: 0.15
  - source: Potential chapter
    figure: "5.9"
    says: Friction has little effect on rotation
    study: potential_drag_end
    where: friction == 0.1
    minus: friction == 0.0001
    of: rotation
    published: 0
    tolerance: 0.15
  - source: Potential chapter
    figure: "5.10"
    says: The expanse grows with A
    study: potential_strengths
    of: expanse
    statistic: trend
    along: repulsion_strength
    at_least: 0.8
  - source: Potential chapter
    figure: "5.11"
    says: The neighbour distance grows with A
    study: potential_strengths
    of: neighbour_distance
    statistic: trend
    along: repulsion_strength
    at_least: 0.8
  - source: Potential chapter
    figure: "5.12"
    says: The neighbour distance falls with D
    study: potential_strengths
    of: neighbour_distance
    statistic: trend
    along: attraction_strength
    at_most: -0.8
  - source: Potential chapter
    figure: "5.13"
    says: The expanse falls with D
    study: potential_strengths
    of: expanse
    statistic: trend
    along: attraction_strength
    at_most: -0.8
  - source: Potential chapter
    figure: "5.14"
    says: The expanse grows with A/D
    study: potential_strength_ratio
    where: alignment_strength == 0
    of: expanse
    statistic: trend
    along: repulsion_strength / attraction_strength
    at_least: 0.8
  - source: Potential chapter
    figure: "5.14"
    says: Neighbours in a group are nearer than a lone pair at rest
    study: potential_strengths
    of: neighbour_distance < log(repulsion_strength / attraction_strength) / (repulsion_decay - attraction_decay)
    at_least: 0.95
  - source: Potential chapter
    figure: "5.15"
    says: Without alignment, the neighbour distance falls with B
    study: potential_decays
    where: alignment_strength == 0
    of: neighbour_distance
    statistic: trend
    along: repulsion_decay
    at_most: -0.8
  - source: Potential chapter
    figure: "5.16"
    says: Without alignment, the expanse falls with B
    study: potential_decays
    where: alignment_strength == 0
    of: expanse
    statistic: trend
    along: repulsion_decay
    at_most: -0.8
  - source: Potential chapter
    figure: "5.17"
    says: Without alignment, the neighbour distance grows with E
    study: potential_decays
    where: alignment_strength == 0
    of: neighbour_distance
    statistic: trend
    along: attraction_decay
    at_least: 0.8
  - source: Potential chapter
    figure: "5.18"
    says: Without alignment, the expanse grows with E
    study: potential_decays
    where: alignment_strength == 0
    of: expanse
    statistic: trend
    along: attraction_decay
    at_least: 0.8
  - source: Potential chapter
    figure: "5.29"
    says: With alignment, the neighbour distance falls with B
    study: potential_decays
    where: alignment_strength > 0
    of: neighbour_distance
    statistic: trend
    along: repulsion_decay
    at_most: -0.8
  - source: Potential chapter
    figure: "5.28"
    says: With alignment, the expanse falls with B
    study: potential_decays
    where: alignment_strength > 0
    of: expanse
    statistic: trend
    along: repulsion_decay
    at_most: -0.8
  - source: Potential chapter
    figure: "5.31"
    says: With alignment, the neighbour distance grows with E
    study: potential_decays
    where: alignment_strength > 0
    of: neighbour_distance
    statistic: trend
    along: attraction_decay
    at_least: 0.8
  - source: Potential chapter
    figure: "5.30"
    says: With alignment, the expanse grows with E
    study: potential_decays
    where: alignment_strength > 0
    of: expanse
    statistic: trend
    along: attraction_decay
    at_least: 0.8
  - source: Potential chapter
    figure: "5.19"
    says: A single group forms up to E = 0.3
    study: potential_decay_ratio
    where: alignment_strength == 0
    of: expanse < 20
    statistic: last
    along: attraction_decay
    published: 0.3
    tolerance: 0.05
  - source: Potential chapter
    figure: "5.19"
    says: Beyond E/B = 10/11 there is no organised group
    study: potential_decay_ratio
    where: alignment_strength == 0 and attraction_decay == 0.5
    of: expanse > 20
    at_least: 0.5
  - source: Potential chapter
    figure: "5.22"
    says: Between E/B = 2/3 and 10/11, at larger B, several separate groups form
    study: potential_setups
    where: label == 'Non Align 2'
    of: n_groups > 1
    at_least: 0.5
  - source: Potential chapter
    figure: "5.25"
    says: Stronger cohesion at a fixed A/D makes the group smaller
    study: potential_scale
    of: expanse
    statistic: trend
    along: repulsion_strength
    at_most: -0.8
  - source: Potential chapter
    figure: "5.26"
    says: With D = 1, the group becomes polarised at F = 0.15 to 0.2
    study: potential_alignment
    where: attraction_strength == 1
    of: alignment > 0.5
    statistic: first
    along: alignment_strength
    published: 0.175
    tolerance: 0.025
  - source: Potential chapter
    figure: "5.26"
    says: With D = 0.5, the group becomes polarised at F = 0.15 to 0.2
    study: potential_alignment
    where: attraction_strength == 0.5
    of: alignment > 0.5
    statistic: first
    along: alignment_strength
    published: 0.175
    tolerance: 0.025
  - source: Potential chapter
    figure: "5.26"
    says: Alignment has little effect on rotation
    study: potential_alignment
    where: alignment_strength == 0.3
    minus: alignment_strength == 0
    of: rotation
    published: 0
    tolerance: 0.15
  - source: Potential chapter
    figure: "5.27"
    says: The group grows with F (read as by a tenth or more)
    study: potential_alignment
    where: alignment_strength == 0.3
    minus: alignment_strength == 0
    of: log(expanse)
    at_least: 0.1
  - source: Potential chapter
    figure: "5.32"
    says: The group is polarised from A/D = 4 on
    study: potential_strength_ratio
    where: alignment_strength > 0
    of: alignment > 0.5
    statistic: first
    along: repulsion_strength / attraction_strength
    published: 4
    tolerance: 1
  - source: Potential chapter
    figure: "5.32"
    says: It stays polarised beyond that
    study: potential_strength_ratio
    where: alignment_strength > 0 and attraction_strength < 0.5
    of: alignment > 0.5
    at_least: 0.5
  - source: Potential chapter
    figure: "5.33"
    says: Beyond E/B = 0.5 the group is polarised
    study: potential_decay_ratio
    where: alignment_strength > 0 and attraction_decay > 0.25
    of: alignment > 0.5
    at_least: 0.5
  - source: Potential chapter
    figure: "5.36"
    says: Particles are slower in the aligned group than in the cluster without alignment
    study: potential_setups
    where: label == 'Align 2'
    minus: label == 'Non Align 1'
    of: mean_speed
    at_most: 0
  - source: Potential chapter
    figure: "5.37"
    says: Particles wind about in the cluster without alignment
    study: potential_setups
    where: label == 'Non Align 1'
    of: straightness
    at_most: 0.5
  - source: Potential chapter
    figure: "5.37"
    says: Particles wind about in the separate groups
    study: potential_setups
    where: label == 'Non Align 2'
    of: straightness
    at_most: 0.5
  - source: Potential chapter
    figure: "5.37"
    says: Particles go straight in the swarm
    study: potential_setups
    where: label == 'Swarm'
    of: straightness
    at_least: 0.5
  - source: Potential chapter
    figure: "5.37"
    says: Particles go straight in Align 1
    study: potential_setups
    where: label == 'Align 1'
    of: straightness
    at_least: 0.5
  - source: Potential chapter
    figure: "5.37"
    says: Particles go straight in Align 2, with D = 1
    study: potential_setups
    where: label == 'Align 2'
    of: straightness
    at_least: 0.5
  - source: Potential chapter
    figure: "5.38"
    says: Align 2 is polarised, with D = 1
    study: potential_setups
    where: label == 'Align 2'
    of: alignment
    at_least: 0.5
  - source: Potential chapter
    figure: "5.37"
    says: Particles go straight in Align 2, with D = 0.5
    study: potential_setups
    where: label == 'Align 2, D = 0.5'
    of: straightness
    at_least: 0.5
  - source: Potential chapter
    figure: "5.38"
    says: Align 2 is polarised, with D = 0.5
    study: potential_setups
    where: label == 'Align 2, D = 0.5'
    of: alignment
    at_least: 0.5
  - source: Potential chapter
    figure: "5.38"
    says: Align 1 is polarised
    study: potential_setups
    where: label == 'Align 1'
    of: alignment
    at_least: 0.5
  - source: Potential chapter
    figure: "5.38"
    says: The alignment of Align 1 falls over time
    study: potential_setups_in_time
    where: label == 'Align 1' and step > 3000
    of: alignment
    statistic: trend
    along: step
    at_most: -0.8
  - source: Potential chapter
    figure: "5.38"
    says: Without the alignment force, no group is polarised
    study: potential_setups
    where: alignment_strength == 0
    of: alignment > 0.5
    at_most: 0.25
  - source: Potential chapter
    figure: "5.24"
    says: Net over gross displacement of the centre of Align 2
    study: potential_setups
    where: label == 'Align 2'
    of: centre_straightness
    published: 0.9968
    tolerance: 0.05
  - source: Potential chapter
    figure: "5.20"
    says: Net over gross displacement of the centre of the cluster without alignment
    study: potential_setups
    where: label == 'Non Align 1'
    of: centre_straightness
    published: 0.0533
    tolerance: 0.05
  - source: Potential chapter
    figure: "5.21"
    says: Net over gross displacement of the centre of the swarm
    study: potential_setups
    where: label == 'Swarm'
    of: centre_straightness
    published: 0.028
    tolerance: 0.05
  - source: Potential chapter
    figure: "5.39"
    says: The group is smaller with alignment than without
    study: potential_strength_ratio
    where: alignment_strength > 0
    minus: alignment_strength == 0
    of: log(expanse)
    at_most: 0
