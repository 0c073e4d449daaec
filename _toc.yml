format: jb-book
root: book/index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/problem
      - file: book/belief
      - file: book/dp
      - file: book/measuring
      - file: book/surrogate
      - file: book/pontryagin
      - file: book/sweep
      - file: book/experiments
  - caption: How good it is
    numbered: 1
    chapters:
      - file: book/optimum
      - file: book/bound
      - file: book/gap
      - file: book/audit
  - caption: Extensions
    numbered: 1
    chapters:
      - file: book/beyond
      - file: book/rivals
      - file: book/own-dynamics
      - file: book/poisson
  - caption: Applications
    numbered: 1
    chapters:
      - file: book/mallard
      - file: book/invasive
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/manual
      - file: book/adaptive
      - file: book/advice
      - file: book/own-model
      - file: book/grids
      - file: book/computing
      - file: book/api
      - file: book/departures
      - file: book/related
