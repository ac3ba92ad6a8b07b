site_name: dulac
site_description: Exact, literal analysis of differential equations
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - toc:
      permalink: true
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - Writing equations: equations.md
  - Tasks:
      - Normal forms: normal-forms.md
      - Carleman matrices: carleman-matrices.md
      - Many parameters: parameters.md
      - Invariant manifolds: manifolds.md
      - Hopf points and limit cycles: lyapunov.md
      - Bifurcations: bifurcations.md
      - Decimals: decimals.md
      - Maps: maps.md
      - Birkhoff normal forms: birkhoff.md
      - Perturbation series: perturb.md
      - Floquet exponents: floquet.md
      - Averaging: average.md
      - Forced response: response.md
      - Poisson series: poisson-series.md
      - Singular and turning points: formal.md
      - Linear systems: solve.md
      - Schur–Galerkin solutions: galerkin.md
      - Checking a derivation: check.md
  - Worked examples:
      - A secular theory: secular-theory.md
      - The stability of L4: l4.md
      - The papers' examples: gallery.md
  - Using results:
      - Python and SymPy: python.md
      - Output and exports: exports.md
      - Long runs and clusters: long-runs.md
  - Reference:
      - Commands and functions: reference.md
      - Glossary and conventions: glossary.md
      - Exact numbers and signs: exact-numbers.md
      - Performance: performance.md
      - Limits: limits.md
      - Sources: sources.md
      - Architecture: architecture.md
