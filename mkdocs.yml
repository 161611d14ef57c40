site_name: pyb3
site_description: The child-mortality estimation methods of UN IGME, from Python
copyright: MIT licence, the pyb3 contributors. Results from pyb3 are not official.
docs_dir: build/pages # written by scripts/site_pages.py
use_directory_urls: false # so that the pages open from a folder too

validation:
  invalid_links: true
  invalid_link_anchors: true

theme:
  font: false # no requests to other hosts
  features: [navigation.footer, navigation.sections, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            line_length: 80
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - pyb3: index.md
      - installing.md
      - glossary.md
  - Tutorials:
      - Add a survey: tutorial.md
      - From a census table: census-tutorial.md
  - How-to:
      - Get the data: data.md
      - Check the inputs: checking.md
      - Estimate: estimating.md
      - Use raw records: direct.md
      - Use summary birth histories: indirect.md
      - Recover published settings: reconcile.md
      - Report and export: report.md
      - Draw figures: figures.md
      - Run JAGS models: jags.md
      - Compare results: comparing.md
      - Move from R: moving-from-r.md
      - Work in R: r-package.md
      - Take over from UN IGME's code: legacy.md
      - Cite the methods: citing.md
  - Methods:
      - b3.md
      - neonatal.md
      - infant.md
      - sex-ratios.md
      - ages-5-14.md
      - small-areas.md
      - provinces.md
      - demography.md
      - loess.md
      - logquad.md
      - native-sampler.md
      - validation.md
      - agreement.md
  - Reference:
      - Commands: commands.md
      - inputs.md
      - configuration.md
      - Overwriting and interruptions: files.md
      - r-files.md
      - Inputs of UN IGME's code: legacy-inputs.md
      - jags_models/README.md
      - Python API:
          - Overview: python-api.md
          - api/pyb3.md
          - api/pyb3.jags.md
          - api/pyb3.legacy.md
          - api/pyb3.logquad.md
          - api/pyb3.testing.md
          - api/r_compat.logquad5q0.md
          - api/r_compat.loess.md
      - benchmarks.md
      - architecture.md
      - fuzzing.md
