format: jb-book
root: book/index
parts:
  - caption: The paper, rerun
    numbered: 1
    chapters:
      - file: book/problem
      - file: book/belief
      - file: book/surrogate
      - file: book/pontryagin
      - file: book/sweep
      - file: book/dp
      - file: book/experiments
  - caption: Against the best possible
    numbered: 1
    chapters:
      - file: book/optimum
      - file: book/bound
      - file: book/gap
      - file: book/audit
  - caption: Past the two signs
    numbered: 1
    chapters:
      - file: book/beyond
      - file: book/rivals
      - file: book/outside
      - file: book/own-dynamics
      - file: book/mallard
      - file: book/invasive
      - file: book/own-model
      - file: book/poisson
      - file: book/computing
  - caption: Reference
    chapters:
      - file: book/related
      - file: book/departures
      - file: book/manual
      - file: book/adaptive
      - file: book/advice
      - file: book/api
      - file: book/notation
