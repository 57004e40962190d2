site_name: geotag
site_description: Fix, validate and export the georeferencing of GeoTIFF files
use_directory_urls: false # so that the site also opens from a folder

theme:
  name: readthedocs

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - An image in the wrong place: wrong-place.md
      - A scanned map: scanned-map.md
      - Align to a reference image: align.md
      - World files for CAD, JPEG and PNG: world-files.md
      - Check a delivery: deliveries.md
      - Masks and patches in Python: masks-and-patches.md
      - Many files, URLs and clusters: archives.md
      - Coming from GDAL: from-gdal.md
  - Reference:
      - Commands: commands.md
      - Paths, exit status, JSON and limits: conventions.md
      - Rules: rules.md
      - Specifications and profiles: specifications.md
      - Coordinate systems: crs.md
      - Control points: control-points.md
      - Rectify: rectify.md
      - Formats: formats.md
      - What an edit guarantees: guarantees.md
      - Python overview: python.md
      - Python API: api.md
      - Glossary: glossary.md
      - Benchmarks: benchmarks.md
  - Development:
      - Architecture: architecture.md
      - Contributing: contributing.md

hooks: [scripts/site_pages.py]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options:
              warn_missing_types: false
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            # Private names, and the operations' hooks, which are not for users.
            filters:
              - "!^_"
              - "!^(apply|findings|brought_in|moved|jobs|without_sidecars)$"
