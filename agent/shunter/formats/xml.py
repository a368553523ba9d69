"""XML from outside: bounded, without entities or external references, and matched by local names."""

import codecs
import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from shunter.formats import limits
from shunter_models.messages import Message
from shunter_models.yard.errors import BadInput

_DECLARATION = re.compile(r"<\?xml\s[^<>]{0,200}\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^<>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})""")
_ROOT = "<all>"


class _Builder(TreeBuilder):
    """Drops namespaces, which change with each version of a schema."""

    depth = count = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth, self.count = self.depth + 1, self.count + 1
        if self.depth > limits.NESTING or self.count > limits.XML_ELEMENTS:
            raise BadInput(Message("xml_too_many_elements", limit=limits.XML_ELEMENTS, depth=limits.NESTING))
        return super().start(tag.rpartition("}")[2], {name.rpartition("}")[2]: each for name, each in attrs.items()})

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def text(element: Element | None, path: str) -> str:
    return "" if element is None else (element.findtext(path) or "").strip()[:1000]


def parse(data: bytes | str, charset: str | None = None, elements: int = 0) -> Element:
    """An element that holds each document in `data`, as a log has several in a row. Raises `BadInput`.

    `elements` have been read already, and count toward the limit.
    """
    if len(data) > limits.XML_BYTES:
        raise BadInput(Message("xml_too_large", megabytes=limits.XML_BYTES // limits.MB))
    source = data if isinstance(data, str) else _decoded(data, charset)
    if "<!DOCTYPE" in source:
        raise BadInput(Message("xml_doctype"))
    builder = _Builder()
    builder.count = elements
    parser = XMLParser(target=builder, forbid_dtd=True)
    try:
        parser.feed(_ROOT + _DECLARATION.sub("", source) + "</all>")
        root: Element = parser.close()
    except (ParseError, DefusedXmlException) as error:
        raise BadInput(Message("not_xml", fault=str(error).partition(", column")[0])) from None
    return root


def _decoded(data: bytes, charset: str | None) -> str:
    declared = _ENCODING.match(data)
    encoding = declared[1].decode() if declared else charset or "utf-8"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    elif data.startswith(codecs.BOM_UTF8) or encoding.lower().startswith("utf-16"):
        encoding = "utf-8"  # declared by a writer of strings, and then saved as bytes
    try:
        source = data.decode(encoding).replace("\ufeff", "")
        source.encode()
    except (LookupError, ValueError):
        raise BadInput(Message("xml_encoding", value=f"{encoding!r:.50}")) from None
    return source
