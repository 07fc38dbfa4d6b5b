# The manual as a site: `mkdocs build`, then open site/index.html. To add a page, add its line to docs/index.md.
site_name: flocksweep
site_description: Parameter studies of collective motion, with the patterns named automatically
strict: true
hooks: [docs/theme/hooks.py]
exclude_docs: |
  theme/*.py
  __pycache__/
  .ipynb_checkpoints/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the reader's own fonts, so that nothing is fetched
  icon: {logo: material/bird}
  favicon: theme/icon.svg
  palette: {primary: blue grey, accent: blue}
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
extra_css: [theme/style.css]
extra:
  generator: false
  # The offline plugin fetches a script from the web, unless one here has "iframe-worker" in its name. hooks.py writes it.
  polyfills: [theme/no-iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the same anchors as on GitHub

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/_]+|\.(?!\d)'  # so that "noise" finds heading_noise
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 1
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
