site_name: bbdist
site_description: Critical values and p-values by simulation, with confidence intervals
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/hooks.py
  __pycache__/
extra_css: [site/style.css]
watch: [bbdist, CHANGELOG.md, CONTRIBUTING.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site loads nothing from the network.
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # The anchors that GitHub makes.

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            show_attribute_values: false
            show_signature_annotations: true
            inherited_members:
              [to_dict, exact_law, exact_mean, exact_frequencies, findings, given_points, threshold_function]
            members_order: source
            filters: ["!^_"]

nav:
  - Start:
      - index.md
      - choosing.md
      - glossary.md
      - references.md
      - CHANGELOG.md
  - Tutorials:
      - tutorials/first-critical-value.md
      - tutorials/own-simulation.md
      - tutorials/simulation-to-table.md
      - tutorials/simulation-study.md
  - How-to guides:
      - how-to/install.md
      - how-to/critical-values.md
      - how-to/change-points.md
      - how-to/control-charts.md
      - how-to/minimum.md
      - how-to/runs.md
      - how-to/own-simulation.md
      - how-to/clusters.md
      - how-to/batch-queues.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/config.md
      - reference/clusters.md
      - reference/models.md
      - reference/control-charts.md
      - reference/error-studies.md
      - reference/own-simulation.md
      - reference/exact.md
      - reference/change-points.md
      - reference/conditioned-bridges.md
      - reference/data-files.md
      - reference/store.md
      - reference/tables.md
      - reference/pictures.md
  - Methods:
      - methods/estimates.md
      - methods/solver.md
      - methods/corrected.md
      - methods/samplers.md
      - methods/limit-processes.md
      - methods/change-points.md
      - methods/control-charts.md
      - methods/conditioned-bridges.md
  - Validation:
      - validation/performance.md
      - validation/clusters.md
      - validation/exact.md
      - validation/samplers.md
      - validation/change-points.md
      - validation/control-charts.md
      - validation/tables.md
      - validation/reproduction.md
  - Developing:
      - CONTRIBUTING.md
      - architecture.md
