site_name: parallel-nesa
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false
nav:
  - Start: index.md
  - Tutorials:
      - A first-order transition: tutorial.md
      - An image mask: tutorial-mask.md
      - A segmentation: tutorial-segmentation.md
  - usage.md
  - errors.md
  - settings.md
  - lattices.md
  - inputs.md
  - fields.md
  - scaling.md
  - cluster.md
  - method.md
  - validation.md
  - studies.md
  - performance.md
  - file-format.md
  - api.md
  - architecture.md
  - contributing.md
exclude_docs: "*.py"
hooks: [docs/formulas.py]
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "!^(edge_codes|hot_energy|require_results)$"]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            members_order: source
