site_name: bayes-assess
site_description: Bayesian hierarchical fish stock assessment on PyMC
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Static analysis cannot see every inherited field. The tests check the parameters.
            docstring_options: { warn_unknown_params: false }
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Start:
      - getting-started.md
      - choosing-a-method.md
      - from-sam-or-asap.md
      - from-stock-synthesis.md
  - Read in data:
      - assessment-file.md
      - data.md
      - age-data.md
  - Set priors:
      - priors.md
      - data-poor.md
      - meta-analysis.md
  - Fit a model:
      - production.md
      - sra.md
      - db-sra.md
      - catch-at-age.md
      - integrated.md
      - extending.md
  - Check the fit:
      - sampling.md
      - diagnostics.md
      - scenarios.md
  - Give advice:
      - reference-points.md
      - advice.md
      - agencies.md
      - report.md
      - closed-loop.md
  - Assess many stocks:
      - multi-stock.md
      - donors.md
      - screening.md
      - batches.md
  - Look up:
      - validation.md
      - performance.md
      - upgrading.md
      - API reference:
          - api/index.md
          - api/data.md
          - api/biology.md
          - api/priors.md
          - api/models.md
          - api/fitting.md
          - api/advice.md
          - api/rules.md
          - api/diagnostics.md
          - api/simulation.md
          - api/screening.md
          - api/reporting.md
          - api/files.md
  - Contribute: architecture.md
