site_name: basincvm
site_description: Layered 3-D seismic velocity models of sedimentary basins
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder too
exclude_docs: "*.py"
hooks:
  - docs/hooks.py
theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  navigation_depth: 2
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            extensions: [docs/docstrings.py]
            filters: ["!^_", "^__call__$"]
            heading_level: 2
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - tutorial.md
      - gallery.md
      - conventions.md
      - limits.md
  - Build a model:
      - inputs.md
      - recipe.md
      - horizons.md
      - faults.md
      - materials.md
      - laws.md
      - fits.md
      - basement.md
      - sites.md
      - heterogeneity.md
  - Look at it:
      - explorer.md
      - figures.md
      - changes.md
      - ensembles.md
  - Use it:
      - exports.md
      - simulations.md
      - solvers.md
      - large.md
  - Calibrate it:
      - hv.md
      - gravity.md
      - calibration.md
      - teleseismic.md
      - waveform.md
  - Examples: []  # filled by docs/hooks.py, as is the reference
  - Reference:
      - api.md
  - The project:
      - performance.md
      - code.md
