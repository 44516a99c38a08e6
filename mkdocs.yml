site_name: seisinv
# The site opens from disk, and makes no request.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
hooks: [scripts/site_hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorial:
      - tutorial.md
  - How to:
      - own-data.md
      - how-to/ties.md
      - how-to/conditioning.md
      - how-to/horizons.md
      - how-to/choose-a-method.md
      - how-to/uncertain-inputs.md
      - how-to/validate.md
      - how-to/petrophysics.md
      - how-to/undrilled-pay.md
      - how-to/no-wells.md
      - how-to/depth.md
      - how-to/volumes.md
      - how-to/deliver.md
      - how-to/reservoir-models.md
      - how-to/batch.md
      - how-to/examples.md
  - Theory:
      - theory/forward-model.md
      - theory/ties.md
      - theory/conditioning.md
      - theory/layers.md
      - theory/prior.md
      - theory/step-one.md
      - theory/sampler.md
      - theory/co-simulation.md
      - theory/deterministic.md
      - theory/uncertain-inputs.md
      - theory/petrophysics.md
      - theory/fluids.md
      - theory/depth.md
      - theory/validation.md
      - theory/references.md
  - Reference:
      - config.md
      - formats.md
      - results.md
      - limits.md
      - benchmarks.md
      - api.md
      - architecture.md
