# For Binder and conda. Jupyter is left to conda: Binder has it already, and its `notebook` package
# would conflict with our pin of JupyterLab. The rest is pinned by constraints.txt.
name: bathtub
channels: [conda-forge]
dependencies:
  - python=3.11
  - ipywidgets
  - jupyterlab
  - pip
  - pip:
      - -c constraints.txt
      - -e .[data]
