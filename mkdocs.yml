site_name: Tacline
site_description: Catch advice from tested management procedures
use_directory_urls: false

# No web fonts and no repo_url: either would have each page call another host.
theme:
  name: material
  font: false
  icon:
    logo: material/fish
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight

extra_css: [manual.css]

extra:
  generator: false

plugins:
  # Splitting at dots lets "steepness" find stock.steepness. A name such as weight_a stays whole.
  - search:
      separator: '[\s\-.,:=/()\[\]"`]+'

hooks:
  - tools/manual_hooks.py

# Only what GitHub also renders, with its anchors.
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guides:
      - getting-started.md
      - guides/tagged-stock.md
      - guides/catch-and-index.md
      - guides/imported-run.md
  - How to:
      - Fit a stock model: assessment.md
      - Fit a production model: production-models.md
      - Import an assessment: imports.md
      - Describe a stock and its scenarios: models.md
      - Set up a procedure: procedures.md
      - Write your own rule: formulas.md
      - Use an assessment as a procedure: assessment-in-the-loop.md
      - Test and tune a procedure: mse.md
      - Choose a procedure: choosing.md
      - Give advice each year: fisheries.md
      - Run other analyses: analyses.md
      - Run the service: operations.md
  - Explanation:
      - methods.md
      - validation.md
      - performance.md
      - architecture.md
  # The hook adds every page of docs/reference.
  - Reference:
      - data-formats.md
      - rule-library.md
      - clients.md
      - api.md
