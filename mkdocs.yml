site_name: sirph
site_description: Compartmental epidemic models in Python. R0, final size, equilibria, proofs, fitting and scenarios.

theme:
  name: material
  font: false  # The site asks no other server for anything.
  icon:
    logo: material/chart-bell-curve
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [theme/extra.css]

exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/theme/formulas.py, docs/theme/notebooks.py, docs/theme/reference.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            docstring_section_style: list
            filters: ["!^_"]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight:
      extend_pygments_lang: [{name: sir, lang: julia}]  # Its comments, arrows and primes are the same.
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

nav:
  - Overview: index.md
  - Installation: install.md
  - Gallery: gallery.md
  - Tutorials:
      - A first SIR model: first_model.md
      - From LaTeX to proofs: latex_to_proofs.md
      - From a line list to scenarios: line_list_to_scenarios.md
  - Writing a model:
      - Model language: language.md
      - Dwell times: dwell.md
      - Age structure and groups: groups.md
      - Stratified and metapopulation models: strata.md
      - Dates and time-varying inputs: calendars.md
      - Compartments and their roles: reading.md
  - Importing a model:
      - LaTeX: latex.md
      - SBML: sbml.md
      - odin, Antimony, Petri nets: importing.md
  - Analysis:
      - R0 and the final size: laws.md
      - Endemic equilibria: endemic.md
      - Bifurcations: bifurcation.md
      - Proofs of stability: proofs.md
      - Seasonal forcing and Rt: seasons.md
  - Simulation:
      - ODE simulation: simulation.md
      - Stochastic simulation: stochastic.md
      - Parameter sweeps: sweeps.md
      - Sensitivity analysis: sensitivity.md
  - Data and decisions:
      - Reading data: data.md
      - Fitting and calibration: fitting.md
      - Nowcasts and forecasts: surveillance.md
      - Scenario comparison: compare.md
      - Optimal control: control.md
      - Diagrams and reports: pages.md
  - Reference:
      - Command line: commands.md
      - Python API: python.md
  - How it works:
      - Mathematics: mathematics.md
      - ODE solver: engine.md
      - Architecture: architecture.md
      - Benchmarks: speed.md
