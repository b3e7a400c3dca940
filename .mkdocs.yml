site_name: skeeg
theme: readthedocs
nav:
  - Getting started: index.md
  - Input and rows: input.md
  - Choosing a method: choosing.md
  - Methods:
      - Correlation distributions: methods/correlation.md
      - Coherence: methods/coherence.md
      - Envelopes: methods/envelope.md
      - Ridge phase locking: methods/ridge.md
      - Extended DCCA: methods/dcca.md
      - Covariances and band power: methods/covariance.md
      - Hum and drift: methods/interference.md
  - Using it:
      - Reading a recording: reading.md
      - Cohorts: cohorts.md
      - Signal quality and cleaning: cleaning.md
      - Ready-made pipelines: pipelines.md
      - Networks: networks.md
      - Evaluation without leakage: evaluation.md
      - Explaining a model: explaining.md
      - What differs: statistics.md
      - Clustering: clustering.md
      - Performance and scale: performance.md
  - Evidence:
      - Results on real data: results.md
      - The papers' claims: papers.md
  - Reference:
      - Estimators: api/estimators.md
      - Functions: api/functions.md
      - Data: api/data.md
      - Analysis: api/analysis.md
      - Plots: api/viz.md
      - Upgrading: upgrading.md
      - Architecture: architecture.md
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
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
