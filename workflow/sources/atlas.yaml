# The figures of the atlas, on the studies of workflow/studies/atlas.yaml.

figures:
  atlas_maps:
    title: The commonest pattern
    caption: Attraction is 1, so inertia is d/c. The line is dδ/(cR) = 0.4.
    columns: 3
    each: {kind: phases, x: inertia}
    panels:
      - {title: 2D, study: speed_2d, y: speed, log: xy, lines: &edge {'\(dδ/cR = 0.4\)': 0.4 * radius / inertia}}
      - {title: 2D, study: radius_2d, y: radius, log: xy, lines: &edge_r {'\(dδ/cR = 0.4\)': inertia * speed / 0.4}}
      - {title: 2D, study: blind_2d, y: blind_angle}
      - {title: 3D, study: speed_3d, y: speed, log: xy, lines: *edge}
      - {title: 3D, study: radius_3d, y: radius, log: xy, lines: *edge_r}
      - {title: 3D, study: blind_3d, y: blind_angle}

  atlas_band:
    title: Eights and chains lie along the edge of the mills, and long lines above them
    caption: The commonest pattern in 2D, estimated from 5,000 runs. On the right, a dot marks each point that was run.
    size: [10, 5]
    style: {font.size: 11, lines.markersize: 4.2}
    each: {kind: phases, study: blind_2d, x: inertia, y: blind_angle}
    panels: [{title: the commonest pattern}, {title: 'the 5,000 runs behind it', runs: true}]

  atlas_files:
    title: Long lines at wide blind angles, in 2D
    caption: The estimated share of runs with each kind of file. A closed file joins its own tail through the periodic box.
    columns: 3
    each: {kind: map, study: blind_2d, x: inertia, y: blind_angle, value_label: appearance rate, limits: [0, 1]}
    panels:
      - {title: open, value: "pattern == 'long_line' and variant == ''"}
      - {title: "closed, one way", value: variant == 'closed'}
      - {title: "closed, both ways", value: variant == 'two_way'}

  atlas_collapse:
    title: Do the maps collapse?
    caption: Rates in bins of the mill's radius over R, with 95% intervals.
    columns: 2
    each:
      kind: curve
      x: inertia * speed / (attraction * radius)
      x_label: '\(dδ/cR\)'
      y_label: appearance rate
      hue: where(speed < 0.4, '0.06 to 0.1', where(speed < 0.63, '0.1 to 0.16', '0.16 to 0.25'))
      where: 0.02 < inertia * speed / radius < 0.8
      bins: 24
      value_label: '\(δ/R\)'
      legend: beside
      log: x
    panels:
      - {title: 2D mill, study: speed_2d, y: pattern == 'mill'}
      - {title: 3D mill, study: speed_3d, y: pattern == 'mill'}
      - {title: 2D eight or chain, study: speed_2d, y: "pattern in ['figure_of_eight', 'rotating_chain']"}
      - {title: 3D long line, study: speed_3d, y: pattern == 'long_line'}
      - {title: 2D no group, study: speed_2d, y: pattern == 'no_group'}
      - {title: 3D no group, study: speed_3d, y: pattern == 'no_group'}

  atlas_eights:
    title: Where the figure of eight is likeliest
    caption: The estimated share of runs labelled figure of eight.
    columns: 3
    each: {kind: map, x: inertia, value: pattern == 'figure_of_eight', value_label: appearance rate}
    panels:
      - {title: 2D, study: speed_2d, y: speed, log: xy}
      - {title: 2D, study: radius_2d, y: radius, log: xy}
      - {title: 2D, study: blind_2d, y: blind_angle}
      - {title: 3D, study: speed_3d, y: speed, log: xy}
      - {title: 3D, study: radius_3d, y: radius, log: xy}
      - {title: 3D, study: blind_3d, y: blind_angle}

  atlas_precise:
    title: The thesis's figure 5.5, to ±0.05
    caption: Appearance rates with 95% intervals, from as many runs at each point as that takes.
    panels: [{kind: rates, study: precise_3d, x: inertia}]

  atlas_long_runs:
    title: Labels over runs a hundred times as long
    caption: One row for each replicate. The published runs end within the first hundredth.
    columns: 3
    each: {kind: timeline, by: inertia}
    panels: [{title: 2D, study: long_2d}, {title: 3D, study: long_3d}]

  atlas_lifetimes:
    title: Lifetimes of the patterns
    caption: >-
      Means with 95% Poisson intervals. An arrow rises from the lower bound of a pattern that never ended.
      transitions.parquet counts what followed what.
    each: {kind: curve, table: lifetimes, x: pattern, x_label: "", y: lifetime, y_label: lifetime (steps), hue: inertia,
           value_label: '\(d\)', log: y, limits: [500, 2e7], legend: beside}
    panels: [{title: 2D, study: long_2d}, {title: 3D, study: long_3d}]

  atlas_hysteresis:
    title: The loop against ramp rate and speed noise
    caption: >-
      Bands are 95% intervals. The thesis's rate is 0.0005 a step. A pure lag would vanish to the left. At
      η = 0.8 the ordered state's alignment is near 0.5, so it has no sharp switch points.
    columns: 3
    each:
      kind: curve
      study: [ramp_fast, ramp_thesis, ramp_slow, ramp_slowest]
      table: hysteresis
      x: ramp_rate
      x_label: 'change of \(c\) a step'
      hue: speed_noise
      value_label: '\(η\)'
      legend: beside
      log: x
    panels:
      - {y: area, y_label: loop area}
      - {y: switch_up, y_label: 'switch going up, \(c\)', where: speed_noise < 0.8}
      - {y: switch_down, y_label: 'switch going down, \(c\)', where: speed_noise < 0.8}

  atlas_rules:
    title: Patterns under each convention and update order
    caption: Appearance rates with 95% Wilson intervals, for the set-ups of the thesis's figures 3.4, 5.2 and 5.5.
    columns: 4
    each: {kind: rates, x: inertia, by: [convention, update]}
    panels:
      - {title: 2D, study: rules_scan}
      - {title: 3D origin, study: rules_origin}
      - {title: 3D centre, study: rules_centre}

  atlas_rules_loops:
    title: Hysteresis under each convention and update order
    caption: Median alignment, and the middle 50% and 90% of the runs.
    columns: 4
    panels: [{kind: loop, study: rules_ramp, by: [speed_noise, convention, update]}]
