"""Figures, movies and the report, drawn from data frames and trajectories. Nothing here simulates or knows a folder.

- `style` has the colours and fonts, and saves figures.
- `framing`, `appearance`, `scenery`, `trajectories` and `movies` draw one run. They know nothing of studies.
- `figures` lays out a study's figure, and hands each panel's rows (`panels`) to a function in `curves`, `maps` or
  `pictures`. `labels` words their axes and titles.
- `recordings` draws the timeline of a recording.
- `report` builds report.html.
"""
