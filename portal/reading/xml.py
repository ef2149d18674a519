"""XML, parsed within the limits and with no entities."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from portal.reading import encodings, limits
from portal.reading.results import Unreadable

_DECLARATION = re.compile(r"<\?xml[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


def is_xml(data: bytes) -> bool:
    head = data[:2000].decode(encodings.unicode_encoding(data) or "latin-1", "ignore")
    return bool(re.match(r"\s*<(?:[?!]|[A-Za-z_][\w:.-]*(?:[\s/]|>\s*<))", head))


def parse(data: bytes) -> Element:
    """The document's root. Tags lose their namespaces, which vary by version and by sender."""
    depth = 0
    root = None
    try:
        for event, element in iterparse(io.BytesIO(_as_utf8(data)), events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.XML_DEPTH:
                raise Unreadable(f"The XML is nested deeper than the limit of {limits.XML_DEPTH} levels.")
            if event == "end":
                element.tag, element.tail, root = element.tag.rpartition("}")[2], None, element
                element.text = (element.text or "").strip() or None
    except DefusedXmlException as error:
        raise Unreadable("The XML declares entities, which are not accepted. Remove its DOCTYPE.") from error
    except ParseError as error:
        raise Unreadable(f"The XML is not well formed: {error}.", row=error.position[0]) from error
    assert root is not None
    return root


def _as_utf8(data: bytes) -> bytes:
    """An editor that saves in another encoding leaves the declaration as it was, so the bytes speak first."""
    declared = _DECLARED_ENCODING.match(data)
    stated = declared[1].decode() if declared else "utf-8"
    if encodings.unicode_encoding(data) or stated.lower().startswith("utf"):
        stated = encodings.detect(data, "")[0]
    try:
        text = data.decode(stated)
        # Blanked rather than cut, so that line numbers stay true.
        return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1).encode()
    except (LookupError, ValueError) as error:
        raise Unreadable(f"The XML cannot be read in the encoding that it declares, {stated}.") from error
