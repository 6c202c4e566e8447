"""A hook for MkDocs, which `make docs` runs: it puts the public names' docstrings on the Python page."""

import pulsegate

_MARKER = "<!-- public names -->"


def on_page_markdown(markdown: str, **_: object) -> str:
    # The package imports its names lazily, so mkdocstrings has to be told where each is defined.
    homes = (f"::: {getattr(pulsegate, name).__module__}.{name}" for name in pulsegate.__all__)
    return markdown.replace(_MARKER, "\n\n".join(homes))
