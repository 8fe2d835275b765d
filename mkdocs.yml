site_name: Cartera
site_dir: build/manual
strict: true
# Links name files, so the site opens from a folder as well as from a server.
use_directory_urls: false
exclude_docs: hooks/

theme:
  name: material
  font: false # the theme would fetch its fonts from another host
  features: [navigation.prune, navigation.footer, content.code.copy]

extra_css: [manual.css]

hooks:
  - docs/hooks/repository.py
  - docs/hooks/reference.py

markdown_extensions:
  - attr_list
  - sane_lists
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Getting started: getting-started.md
  - Walks:
      - walk-motor.md
      - walk-capital.md
      - walk-reinsurance.md
  - Using Cartera:
      - dashboard.md
      - api.md
      - files.md
      - formulas.md
      - models.md
  # In the order of cartera/catalogue.py. A domain's first page leads to all of its routes.
  - Domains:
      - Claim frequency: frequency.md
      - Bonus-malus: bonus-malus.md
      - Claim severity:
          - severity.md
          - severity-regression.md
      - Stable laws: stable.md
      - Distributions:
          - distributions.md
          - layers.md
      - Aggregate loss:
          - aggregate.md
          - ruin.md
      - Regression:
          - regression.md
          - regression-counts.md
          - regression-bivariate.md
          - regression-switching.md
          - regression-skewed-logit.md
      - Pricing:
          - pricing.md
          - tariffs.md
          - underwriting.md
          - group-health.md
      - Solvency:
          - solvency.md
          - solvency-models.md
          - solvency-simulation.md
          - lapse.md
          - insurer-profiles.md
      - Life:
          - life.md
          - wrongful-death.md
          - long-term-care.md
          - multi-state.md
      - Social insurance: social.md
      - Credit:
          - credit-risk.md
          - credit.md
          - scorecard.md
          - distance-logit.md
          - decision-lists.md
          - macro-scoring.md
          - credit-macro.md
          - deposit-guarantee.md
      - Market:
          - market.md
          - yield-curves.md
          - volatility.md
          - hedging.md
          - employee-options.md
      - Claims analytics:
          - claims.md
          - fraud.md
          - intervention.md
  # docs/hooks/reference.py adds a page for each route.
  - Reference:
      - reference.md
  - Operations:
      - operations.md
      - deploying.md
      - database.md
      - queue.md
      - monitoring.md
      - access.md
      - limits.md
      - performance.md
      - growth.md
  - Architecture: architecture.md
  - The papers: papers.md
  - Contributing: contributing.md
  - Licence: licence.md
