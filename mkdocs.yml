site_name: Pulsegate
site_dir: build/site
use_directory_urls: false # so that the site also works from a folder
theme:
  name: readthedocs
  highlightjs: false # which would load from another host
extra_css: [site.css]
hooks: [bench/doc_site.py]
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., models, hdl, tb]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_labels: false
            show_signature_annotations: true
            filters: ["!^_"]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
  absolute_links: warn
nav:
  - README.md
  - Start:
      - start/play-a-recording.md
      - start/first-heartbeat.md
      - start/your-design.md
      - start/record-to-flash.md
      - start/add-a-core.md
  - Reference:
      - Cores: cores/README.md
      - reference/commands.md
      - reference/python.md
      - reference/architecture.md
      - reference/boards.md
      - reference/buses.md
      - reference/node.md
      - reference/solvers.md
      - reference/pulse.md
      - reference/gestures.md
  - Formats:
      - reference/recordings.md
      - reference/pgz.md
      - reference/protocols.md
  - Results:
      - results/accuracy.md
      - results/rhythm.md
      - results/size-and-speed.md
      - results/compression.md
      - results/verification.md
  - Background:
      - reference/glossary.md
      - reference/sources.md
      - appendix.md
not_in_nav: cores/*.md # cores/README.md lists them
