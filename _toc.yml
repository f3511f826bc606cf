format: jb-book
root: book/index
parts:
  - caption: The idea
    chapters:
      - file: book/model
      - file: book/example_3
      - file: book/try_it
      - file: book/one_page
      - file: book/origins
  - caption: The theory
    chapters:
      - file: book/well_posedness
      - file: book/volterra
      - file: book/scheme
  - caption: The paper's experiments
    chapters:
      - file: book/gallery
      - file: book/example_1
      - file: book/example_2
      - file: book/recovering_distances
      - file: book/example_4
      - file: book/report
  - caption: Beyond the paper
    chapters:
      - file: book/beyond_first_order
      - file: book/regularized
      - file: book/limits
  - caption: In the field
    chapters:
      - file: book/your_own_data
      - file: book/formats
      - file: book/simulated_city
      - file: book/real_traffic
      - file: book/what_if
  - caption: The paper's open problems
    chapters:
      - file: book/recovering_demand
      - file: book/stability_with_jumps
      - file: book/distance_scheme_error
  - caption: Reference
    chapters:
      - file: book/running
      - file: book/choosing_a_method
      - file: book/fit_formulas
      - file: book/glossary
      - file: book/api
      - file: book/citing
      - file: book/bibliography
