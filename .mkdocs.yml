site_name: skeeg
site_description: Connectivity features from epoched EEG, as scikit-learn transformers
theme:
  name: material
  font: false  # the system's own, so that nothing is downloaded
  icon:
    logo: material/sine-wave
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Dark colours}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Light colours}
extra:
  # Written by the hooks. Unless a name here holds "iframe-worker", the offline plugin links to a CDN.
  polyfills: [assets/no-iframe-worker.js]
extra_css: [assets/site.css]
hooks: [docs/_tools/hooks.py]
exclude_docs: _tools/
markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true}
nav:
  - Getting started:
      - Overview: index.md
      - Installing: install.md
      - Tutorial: tutorial.md
      - Gallery: gallery/index.md
      - Glossary: glossary.md
  - Recordings:
      - Reading a recording: reading.md
      - Cohorts: cohorts.md
      - Signal quality and cleaning: cleaning.md
      - Hum and drift: methods/interference.md
  - Features:
      - Input and rows: input.md
      - Choosing a method: choosing.md
      - Good settings, and searching them: searching.md
      - Correlation distributions: methods/correlation.md
      - Covariances and band power: methods/covariance.md
      - Coherence: methods/coherence.md
      - Ridge phase locking: methods/ridge.md
      - Envelopes: methods/envelope.md
      - Extended DCCA: methods/dcca.md
      - Networks: networks.md
  - Analysis:
      - Ready-made pipelines: pipelines.md
      - Evaluation without leakage: evaluation.md
      - Focal injury: injury.md
      - Explaining a model: explaining.md
      - What differs: statistics.md
      - Clustering: clustering.md
      - Plots: plots.md
      - The study report: report.md
  - Evidence:
      - Results on real data: results.md
      - The papers' claims: papers.md
      - Performance and scale: performance.md
  - Reference:
      - Estimators: api/estimators.md
      - Functions: api/functions.md
      - Data: api/data.md
      - Analysis: api/analysis.md
      - Plots: api/viz.md
      - Writing an estimator: api/base.md
      - Upgrading: upgrading.md
  - Development:
      - Adding a measure: extending.md
      - Architecture: architecture.md
not_in_nav: gallery/*.md
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            inherited_members: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
