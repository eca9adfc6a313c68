"""The README, the manual and the notebooks run, and say what the code does."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.outside import ROOT, peer, run_octave

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.DOTALL | re.MULTILINE)
PEERS = ("torch", "sionna", "sionna.rt", "sigmf", "quadriga_lib", "deepmimo")


def require_peers(text):
    for name in PEERS:
        if re.search(rf"(import|from) {name}\b", text):
            peer("sionna.phy" if name == "sionna" else name)  # sionna alone imports without torch


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(python|sh)", p.read_text("utf-8"))],
    ids=lambda p: p.name,
)
@pytest.mark.slow
def test_the_examples_run_without_warnings(page, tmp_path, monkeypatch):
    text, names = page.read_text("utf-8"), {}
    require_peers(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for language, file, code in BLOCK.findall(text):
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert (done.returncode, done.stderr) == (0, "")
        elif language == "matlab":
            run_octave(code)


@pytest.mark.parametrize(
    "notebook", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem
)
@pytest.mark.slow
def test_the_notebooks_run_and_draw(notebook, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # it would replace the notebook's own
    peer("ipykernel")
    client, formats = peer("nbclient"), peer("nbformat")
    require_peers(notebook.read_text("utf-8"))
    cells = formats.read(notebook, as_version=4)
    client.NotebookClient(cells, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in cells.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#,]+)(?:#([^)]+))?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text("utf-8"))
                assert anchor in [
                    re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                    for heading in headings
                ]


def test_the_api_reference_is_current():
    reference = runpy.run_path(ROOT / "docs/make_api.py")["reference"]
    assert (ROOT / "docs/api.md").read_text("utf-8") == reference()


@pytest.mark.slow
def test_validate_passes_and_the_manual_has_its_figures(command):
    code, out, _ = command("validate")
    rows = {line for line in out.splitlines() if line.startswith("|")}
    assert (code, len(rows) > 50) == (0, True)
    assert rows <= set((ROOT / "docs/validation.md").read_text("utf-8").splitlines())


def test_importing_loads_no_extra_and_nothing_heavy():
    script = "import sys, chanmodel; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"dask", "zarr", "torch", "sionna", "openpyxl", "matplotlib", "scipy", "typer"}
    assert "chanmodel" in loaded.stdout.split()
    assert not heavy & set(loaded.stdout.split())
