# `make docs` builds this. The navigation is the list in docs/index.md: add a page there.
site_name: formflight
site_dir: build/site
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
hooks: [docs/.site/hooks.py]

theme:
  name: material
  custom_dir: docs/.site/theme
  font: false                   # the site loads nothing from the network
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra_css: [assets/manual.css]
extra:
  polyfills: [assets/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}   # the anchors that GitHub makes

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [build/reference]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_signature_annotations: true
            show_source: false
