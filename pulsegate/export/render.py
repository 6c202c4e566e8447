"""Fills the files in `templates`. A core's own words pass through the filter for the file's language."""

import json
from importlib import metadata
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from .quoting import for_c_comment, for_markdown, tcl_word
from .source import comment, instance, module_head

_TEMPLATES = Environment(
    loader=PackageLoader("pulsegate.export"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {
    "c_comment": for_c_comment,
    "markdown": for_markdown,
    "table_cell": lambda text: for_markdown(text).replace("|", r"\|"),
    "code": "`{}`".format,
    "tcl_word": tcl_word,
    "yaml": json.dumps,
    "comment": comment,
}
_TEMPLATES.globals |= {"instance": instance, "module_head": module_head}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.j2").render(version=metadata.version("pulsegate"), **values)
