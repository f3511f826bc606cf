# For Binder and conda. The packages come from pyproject.toml, at the versions of constraints.txt.
name: bathtub
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[notebooks]
