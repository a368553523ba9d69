"""HTML and SVG elements. Whatever did not come from `tag` is text, and is escaped."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from math import isfinite

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Html:
    source: str


Content = Html | str | None | Iterable["Content"]


def tag(name: str, *content: Content, **attributes: str | float | None) -> Html:
    """`class_` stands for `class` and `text_anchor` for `text-anchor`; attributes that are None are left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value) if isinstance(value, str) else round(value, 2)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{_source(content)}</{name}>")


def _source(content: Content) -> str:
    if content is None:
        return ""
    if isinstance(content, Html):
        return content.source
    return escape(_NOT_XML.sub("\ufffd", content)) if isinstance(content, str) else "".join(map(_source, content))


def number(value: float) -> str:
    """For people: thousands apart, and no more decimals than tell something."""
    if not isfinite(value):
        return str(value).replace("inf", "∞")
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{value + 0.0:,.{2 if abs(value) < 100 else 1}f}".rstrip("0").removesuffix(".")
