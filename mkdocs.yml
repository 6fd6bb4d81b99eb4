site_name: dualsieve
site_description: The exact best total with each choice forced or banned
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  /site/*.py
  __pycache__/
validation:
  anchors: warn
  unrecognized_links: warn

# The hooks add the reference and the examples. A page that is not listed here goes under "More".
nav:
  - Home: index.md
  - Manual:
      - installing.md
      - methods.md
      - side-constraints.md
      - stacks.md
      - Constraints:
          - assignment.md
          - cardinality.md
          - paths.md
          - roads.md
          - regular.md
          - stable-sets.md
          - intervals.md
          - knapsack.md
      - Your own constraint:
          - lp.md
          - tutorial.md
      - With a solver:
          - solvers.md
          - cpsat.md
          - hosts.md
          - fixing.md
      - Files and commands:
          - spreadsheet.md
          - templates.md
          - rosters.md
          - files.md
          - tables.md
          - model-files.md
          - command-line.md
          - reports.md
  - Examples: []
  - Reference:
      - api.md
      - glossary.md
  - About:
      - benchmarks.md
      - paper.md
      - architecture.md
      - CONTRIBUTING.md
      - CHANGELOG.md

hooks:
  - docs/site/reference.py
  - docs/site/gallery.py
  - docs/site/pages.py

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
  palette:
    primary: blue grey
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "!^view$"]
            heading_level: 1
            members_order: source
            separate_signature: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
