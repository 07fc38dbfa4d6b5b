"""The report: one self-contained web page, built from the studies' data and their figures.

`page` puts the page together from `templates/` and `static/`. `text` words the studies and the claims. `explorer` and
`clips` supply what the page's JavaScript shows, and `grid` numbers it.
"""
