site_name: deap-reopt
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorials:
      - tutorials/existing-script.md
      - tutorials/delivery.md
      - tutorials/roster.md
      - tutorials/budget.md
      - tutorials/network.md
      - tutorials/features.md
      - tutorials/leading-ones.md
  - Look-up:
      - options.md
      - troubleshooting.md
      - choosing.md
      - genomes.md
      - orders.md
      - fitness.md
      - parallel.md
      - checkpoints.md
      - algorithm.md
      - benchmarks.md
      - paper.md
      - reference.md
      - contributing.md
