"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import inspect
import re
from pathlib import Path

import chanmodel as cm

MODULES = (cm, cm.link, cm.propagation, cm.analysis, cm.layout, cm.io, cm.plot, cm.testing)
OWN_METHODS = {
    "Table": ("replace", "to_toml"),
    "Sounder": ("preset", "observe"),
    "TR38901": ("table",),
}
INTRODUCTION = """# API reference

Made from the docstrings by `python docs/make_api.py`. Whatever is not listed here is private.
Numbers are SI, with angles in degrees, phases in radians and losses in dB. Wherever a frequency,
time or length is taken, a string with a unit works too. Names ignore case.
"""


def signature(item):
    if item is cm.Table or (inspect.isclass(item) and issubclass(item, Exception)):
        return ""
    parameters = inspect.signature(item).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def markdown(docstring):
    """Google-style sections as Markdown."""
    text, *sections = re.split(r"\n\n(Args|Attributes|Returns):\n", docstring.replace("``", "`"))
    for heading, indented in zip(sections[::2], sections[1::2], strict=True):
        body = re.sub(r"(?m)^    ", "", indented)
        if heading == "Returns":
            text += f"\n\nReturns {body}"
        else:
            text += "\n\n" + re.sub(r"(?m)^(\w+):", r"- `\1`:", body).replace("\n    ", "\n  ")
    return text


def entry(name, item):
    return (
        f"### {name}\n\n```text\n{name}{signature(item)}\n```\n\n{markdown(inspect.getdoc(item))}\n"
    )


def reference():
    parts, seen = [INTRODUCTION], set()
    for module in MODULES:
        parts.append(f"## {module.__name__}\n")
        prefix = module.__name__.replace("chanmodel", "cm")
        for name in sorted(module.__all__, key=str.lower):
            item = getattr(module, name)
            if callable(item) and item not in seen:
                seen.add(item)
                parts.append(entry(f"{prefix}.{name}", item))
                parts += [entry(f"{name}.{m}", getattr(item, m)) for m in OWN_METHODS.get(name, ())]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), "utf-8")
