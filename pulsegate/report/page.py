"""Puts a report's content into one HTML file. Text reaches the page only as data, never as markup."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from ..files import staged
from ..replacing import REPORT


def write_page(
    path: Path,
    title: str,
    facts: Mapping[str, str | None],
    content: Mapping[str, Any],
    force: bool = False,
    views: str = "",
) -> None:
    """`views` is a script whose `addViews` and `momentNear` add to the plots."""
    style, plots = (
        resources.files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    script = f'"use strict";\n{views}\n{plots}'
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    rows = "".join(f"<dt>{html.escape(k)}</dt><dd>{html.escape(v)}</dd>" for k, v in facts.items() if v)
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)}</title>
<style>{style}</style>
<h1>{html.escape(title)}</h1>
<dl>{rows}</dl>
<nav>
<button id="in">Zoom in</button><button id="out">Zoom out</button><button id="earlier">Earlier</button>
<button id="later">Later</button><button id="all">Whole record</button><output id="span"></output>
</nav>
<p class="hint">Click a plot to choose a moment, and drag it to move. To zoom, scroll with Ctrl or Shift held.</p>
<main></main>
<footer>Made by Pulsegate. This is not a medical device.</footer>
<script id="content" type="application/json">{data}</script>
<script>{script}</script>
</html>
"""
    with staged(path, REPORT, force) as stand_in:
        stand_in.write_text(page, encoding="utf-8", errors="replace", newline="\n")
