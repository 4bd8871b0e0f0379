"""Every file of an export, by its name."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from lethegate.ostis import gwf, scs, svg
from lethegate.ostis.graph import Base
from lethegate.ostis.layout import lay_out


def flow_diagrams(base: Base) -> dict[str, str]:
    return {flow: svg.sequence(base, flow) for flow in base.all("concept_flow")}


def files(base: Base) -> dict[str, str]:
    found = {"repo.path": "scs\n"}
    for sheet in base.sheets:
        diagram = lay_out(base, sheet)
        found[f"scs/{sheet.name}.scs"] = scs.write(
            sheet, is_english=not sheet.name.startswith(("app_", "rule_", "attributes"))
        )
        found |= {f"scs/{path}": text for path, text in scs.text_files(sheet).items()}
        found[f"gwf/{sheet.name}.gwf"] = gwf.write(diagram)
        found[f"svg/{sheet.name}.svg"] = svg.scg(sheet.title, diagram)
    found |= {f"svg/{flow}_sequence.svg": text for flow, text in flow_diagrams(base).items()}
    templates = Environment(loader=PackageLoader("lethegate.ostis"), autoescape=True, undefined=StrictUndefined)
    # These are our own SVG, in which `svg` has escaped every text.
    pictures = {name[4:-4]: Markup(text) for name, text in found.items() if name.startswith("svg/")}  # noqa: S704
    return found | {"report.html": templates.get_template("report.html").render(base=base, pictures=pictures)}
