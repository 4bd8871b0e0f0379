"""GWF, the XML that OSTIS's graphical editors open."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lethegate.ostis.layout import Diagram
from lethegate.ostis.scs import escape

_NODE_TYPES = {"class": "group", "relation": "relation", "role": "role", "tuple": "tuple"}
# XML has no way to write these.
_FORBIDDEN = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def write(diagram: Diagram) -> str:
    root = Element("GWF", version="2.0")
    sector = SubElement(root, "staticSector")

    def add(tag: str, number: int, kind: str, parent: int, identifier: str = "", **more: object) -> Element:
        values = {"type": kind, "idtf": identifier, "shapeColor": 0, "id": number, "parent": parent, **more}
        return SubElement(sector, tag, {name: str(value) for name, value in values.items()})

    def connect(number: int, source: int, target: int, is_pair: bool, parent: int) -> None:
        constancy = "var" if parent else "const"
        kind = f"pair/{constancy}/-/perm/orient" if is_pair else f"pair/{constancy}/pos/perm/orient/membership"
        ends = {
            "id_b": source,
            "id_e": target,
            "b_x": 0,
            "b_y": 0,
            "e_x": 0,
            "e_y": 0,
            "dotBBalance": 0,
            "dotEBalance": 0.5,
        }
        SubElement(add("pair" if is_pair else "arc", number, kind, parent, "", **ends), "points")

    for number, ((left, top), (right, bottom)) in diagram.contours.items():
        points = SubElement(add("contour", number, "contour/const/perm", 0), "points")
        for x, y in ((left, top), (right, top), (right, bottom), (left, bottom)):
            SubElement(points, "point", x=str(x), y=str(y))
    for box in diagram.boxes.values():
        kind = (
            f"node/{'var' if box.identifier.startswith('_') else 'const'}/perm/{_NODE_TYPES.get(box.kind, 'general')}"
        )
        name, (x, y) = "" if box.identifier.startswith("..") else box.identifier, box.centre
        node = add(
            "node", box.number, kind, box.contour, name, x=x, y=round(y - 27 * box.on_connector, 1), haveBus="false"
        )
        is_link = box.kind == "link"
        content = SubElement(node, "content", type=str(int(is_link)), mime_type="content/term" * is_link, file_name="")
        content.set("content_visibility", str(is_link).lower())
        # sc-machine puts this between brackets as it is, and reads the result as SCs.
        content.text = escape(_FORBIDDEN.sub("\ufffd", box.text)) if is_link else None
    spare = max((each.number for each in diagram.connectors), default=0)
    for connector in diagram.connectors:
        connect(connector.number, connector.source, connector.target, connector.is_pair, connector.contour)
        if connector.label:
            connect(spare + connector.number, connector.label.number, connector.number, False, connector.contour)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'
