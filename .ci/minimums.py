"""Print the minimum versions that pyproject.toml declares, as pins for pip.

Usage: python .ci/minimums.py [EXTRA ...]
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def pins(project: dict[str, Any], requirements: list[str]) -> Iterator[str]:
    """Each ``name>=version`` as ``name==version``, following the project's own extras."""
    for requirement in requirements:
        if own := re.fullmatch(rf"{project['name']}\[(.+)\]", requirement):
            for extra in own[1].split(","):
                yield from pins(project, project["optional-dependencies"][extra.strip()])
        elif bound := re.fullmatch(r"([\w.\[\],-]+) *>= *([\w.]+)(?: *,[^;]+)?(;.+)?", requirement):
            yield f"{bound[1]}=={bound[2]}{bound[3] or ''}"
        else:
            sys.exit(f"{requirement!r} declares no minimum; write it as name>=version")


if __name__ == "__main__":
    declared = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [f"{declared['name']}[{extra}]" for extra in sys.argv[1:]]
    print(*sorted(set(pins(declared, declared["dependencies"] + extras))), sep="\n")
