# The figures and statements of section 3 of Scott 2024, on the studies of workflow/studies/chase_escape.yaml.

figures:
  chase_encircling:
    title: Three chasers close in on a faster escaper
    caption: >-
      Scott's figure 5: the end of the first replicate with a capture, at the defaults. A step is 0.05 s, trails cover
      the last 10 s, and scale bars are in metres.
    columns: 3
    each: {kind: snapshot, study: chase_example, where: capture_rate == 1, trails: 100, view: all}
    panels:
      - {moment: 0.82}
      - {moment: 0.86}
      - {moment: 0.9}
      - {moment: 0.94}
      - {moment: 0.97}
      - {moment: 1, title: "the capture, close up", view: group}

  chase_by_group_size:
    title: The number of chasers
    caption: >-
      Hunts are limited to 600 s. Effectiveness is all captures over all the time that chasers spent hunting; an escaper
      that is still free adds time but no capture. Bands are 95% intervals. They take escapers as independent in (d),
      which those of one hunt are not.
    each: {kind: curve, study: chase_group_size, x: chasers, hue: escapers, legend: beside,
           value_label: '\(N_\mathrm{e}\)'}
    panels:
      - {title: capture rate, y: capture_rate, y_label: &caught share caught within 600 s, limits: [-0.03, 1.03]}
      - &effectiveness {title: effectiveness, y: 60 * effectiveness, weight: duration,
                        y_label: captures per chaser and minute}
      - {title: one escaper, kind: survival, hue: chasers, value_label: &chasers '\(N_\mathrm{c}\)',
         where: "escapers == 1 and chasers in [1, 2, 3, 5, 12]"}
      - {title: five escapers, kind: survival, hue: chasers, value_label: *chasers,
         where: "escapers == 5 and chasers in [1, 2, 3, 5, 12]"}

  chase_by_repulsion:
    title: Repulsion between the chasers
    caption: &one_escaper >-
      One escaper; hunts are limited to 600 s. Effectiveness is all captures over all the time that chasers spent
      hunting. Bands are 95% intervals.
    each: {kind: curve, study: chase_repulsion, x: chaser_repulsion, hue: chasers, value_label: *chasers, legend: beside}
    panels:
      - &rate {title: capture rate, y: capture_rate == 1, y_label: *caught}
      - *effectiveness
      - {kind: survival, hue: chaser_repulsion, by: chasers, value_label: '\(C_\mathrm{inter}\)',
         where: "chasers <= 3 and chaser_repulsion in [0, 0.2, 0.5, 0.9, 1.25]"}

  chase_by_prediction:
    title: Predicting the escaper's path
    caption: *one_escaper
    each: {kind: curve, study: chase_prediction, x: prediction_time, hue: chasers, value_label: *chasers, legend: beside}
    panels:
      - {<<: *rate, x_label: &prediction 'prediction time \(τ_\mathrm{pred}\) (s)'}
      - {<<: *effectiveness, x_label: *prediction}
      - {kind: survival, hue: prediction_time, by: chasers, value_label: '\(τ_\mathrm{pred}\) (s)',
         where: "chasers <= 3 and prediction_time in [0, 1, 3, 10]"}

  chase_by_panic:
    title: Zigzagging, from at first sight (threshold 0) to never (1)
    caption: *one_escaper
    each: {kind: curve, study: chase_panic, x: panic_threshold, hue: chasers, value_label: *chasers, legend: beside}
    panels:
      - *rate
      - *effectiveness
      - {kind: survival, hue: panic_threshold, by: chasers, value_label: '\(p_\mathrm{thresh}\)',
         where: "chasers <= 3 and panic_threshold in [0, 0.4, 0.7, 1]"}

# The source gives no numbers, so its words are judged at this project's values. "No chance" is read as at most 5%
# of the hunts, "catch" as at least half, and "quickly" as within a fifth of the limit.
claims:
  - {source: &scott Scott, figure: section 3, study: chase_group_size, says: A lone chaser cannot catch a faster escaper,
     where: chasers == 1 and escapers == 1, of: capture_rate == 1, at_most: 0.05}
  - {source: *scott, figure: section 3.1.2, study: chase_repulsion, says: Chasers that do not cooperate have no chance,
     where: chasers == 3 and chaser_repulsion == 0, of: capture_rate == 1, at_most: 0.05}
  - {source: *scott, figure: section 3.1.2, study: chase_repulsion, says: Repulsion between the chasers helps them,
     where: chasers == 3 and chaser_repulsion == 0.5, minus: chasers == 3 and chaser_repulsion == 0, of: capture_rate,
     at_least: 0}
  - {source: *scott, figure: "5", study: chase_group_size, says: A group of chasers quickly catches a faster escaper,
     where: chasers == 3 and escapers == 1, of: capture_rate == 1 and duration <= 120, at_least: 0.5}
  - {source: *scott, figure: section 3.1.3, study: chase_panic, says: Zigzagging helps an escaper to avoid its pursuers,
     where: chasers == 3 and panic_threshold == 0.7, minus: chasers == 3 and panic_threshold == 1, of: duration,
     at_least: 0}
