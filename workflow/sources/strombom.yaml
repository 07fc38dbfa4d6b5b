# The figures and statements of Strömbom 2011, on the studies of workflow/studies/strombom.yaml.
# Its statements on figures 5 and 6 recur in Park's thesis, and are judged in thesis.yaml.

figures:
  strombom_2:
    title: Three phases without noise or a blind angle
    caption: >-
      (a) The commonest pattern at δ = 0.5, between the analytic limits of the mill. (b)–(d) N = 100, L = 10, R = 5.
      The aligned group is shown at d = 6, since d = 5 is exactly the limit.
    columns: 2
    each: {kind: snapshot, study: three_phases}
    panels:
      - kind: phases
        study: phase_plane
        where: speed == 0.5
        x: attraction
        y: inertia
        lines: &limits
          'upper limit \(d/c = R/2δ\)': attraction * radius / (2 * speed)
          'lower limit \(d/c = \sqrt{R/2(R+δ)}\)': attraction * sqrt(radius / (2 * (radius + speed)))
      - {title: aligned group, where: pattern == 'aligned_group' and inertia == 6}
      - {title: undirected mill, where: pattern == 'mill' and inertia == 1 and attraction == 1}
      - {title: swarm, where: pattern == 'swarm' and attraction == 3}

  strombom_3:
    title: Alignment and area against the analytic limits of the mill
    caption: N = 50, L = 10, R = 4, no noise, sequential update. Means over the replicates; areas are capped at 17.
    columns: 4
    each: {study: phase_plane, x: attraction, y: inertia, by: speed, lines: *limits}
    panels:
      - {kind: map, value: alignment}
      - {kind: map, value: "min(area, 17)", value_label: 'area \(A\)', limits: [0, 17]}
      - {kind: phases}

  strombom_4:
    title: A mill (top, d = 1) and an aligned group (bottom, d = 6) under growing noise
    caption: N = 80, L = 10, R = 4, c = 1, sequential update. Each panel has its own scale bar.
    columns: 6
    each: {kind: snapshot, by: heading_noise}
    panels: [{study: noisy_mill}, {study: noisy_group}]

  strombom_5:
    title: Patterns with noise and a blind angle
    caption: N = 100, L = 40, R = 4, δ = 0.5, c = 1, e = 0.2, η = 0.5, β = 2. Rods show the headings.
    columns: 4
    each: {kind: snapshot, study: chains, trails: 3}
    panels:
      - {title: directed mill, where: inertia == 1.5 and pattern == 'mill' and directedness > 0.5}
      - {title: "chain, no crossing", where: inertia == 2.6 and pattern == 'rotating_chain' and crossings == 0}
      - {title: figure of eight, where: inertia == 3.2 and pattern == 'figure_of_eight'}
      - {title: "chain, two crossings", where: inertia == 3.0 and pattern == 'rotating_chain' and crossings == 2}

  strombom_6:
    title: Alignment against inertia
    caption: >-
      The share of the runs whose alignment, averaged over the last 1,000 of 10,000 steps, falls in each bin of 0.025.
      Markers stand at the median alignment of each pattern found in at least 5% of the runs.
    panels: [{kind: density, study: chains, x: inertia, branches: true}]

# "Accurately predict" is read as at least 80% of the runs, "persist" as at least half, and "form" as at least 1%.
claims:
  - {source: &him Strömbom, figure: "3", study: phase_plane, says: Between the analytic limits a mill forms,
     where: sqrt(radius / (2 * (radius + speed))) < inertia / attraction < radius / (2 * speed),
     pattern: mill, at_least: 0.8}
  - {source: *him, figure: "3", study: phase_plane, says: Below the lower limit a swarm forms,
     where: inertia / attraction < sqrt(radius / (2 * (radius + speed))), pattern: swarm, at_least: 0.8}
  - {source: *him, figure: "3", study: phase_plane, says: Above the upper limit an aligned group forms,
     where: inertia / attraction > 1.0001 * radius / (2 * speed), pattern: aligned_group, at_least: 0.8}
  - {source: *him, figure: "3", study: phase_plane, says: A mill's radius is dδ/c,
     where: pattern == 'mill' and n_groups == 1, of: expanse * attraction / (inertia * speed),
     published: 1, tolerance: 0.05}
  - {source: *him, figure: "3", study: phase_plane, says: A mill's area is 4r²,
     where: pattern == 'mill' and n_groups == 1, of: area / (2 * inertia * speed / attraction) ** 2,
     published: 1, tolerance: 0.1}

  - {source: *him, figure: "4a", study: noisy_mill, says: A mill persists under noise up to e = 0.4,
     where: heading_noise == 0.4, pattern: mill, at_least: 0.5}
  - {source: *him, figure: "4a", study: noisy_mill, says: Noise spreads the mill from a ring to a disc,
     statistic: trend, along: heading_noise, of: area, at_least: 0.8}
  - {source: *him, figure: "4b", study: noisy_group, says: An aligned group persists under noise up to e = 2,
     where: heading_noise == 2, pattern: aligned_group, at_least: 0.5}
  - {source: *him, figure: "4b", study: noisy_group, says: Noise widens the aligned group,
     statistic: trend, along: heading_noise, of: expanse, at_least: 0.8}

  - {source: *him, figure: text, study: strong_speed_noise, says: Eights still form at η = 1,
     pattern: figure_of_eight, at_least: 0.01}
  - {source: *him, figure: text, study: rare_updates, says: Eights form at p = 0.1 and δ = 0.025,
     pattern: figure_of_eight, at_least: 0.01}
  - {source: *him, figure: text, study: with_alignment, says: "A small alignment weight (taken as 0.2) prevents chains",
     where: alignment_weight == 0.2, of: "pattern in ['figure_of_eight', 'rotating_chain']", at_most: 0.1}
