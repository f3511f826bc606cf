"""A book of one cell, built with the real book's settings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat

import bathtub
from tests import ROOT


def write_book(folder, cell):
    """Write a one-cell chapter with the book's settings, and pages enough to build in parallel."""
    for name in ["_static", "_tools"]:
        shutil.copytree(ROOT / "book" / name, folder / "book" / name)
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    shutil.copy(ROOT / "book" / "running.md", folder / "book")
    for name in ["pyproject.toml", "conftest.py", "README.md", "LICENSE"]:
        shutil.copy(ROOT / name, folder)
    (folder / "bathtub").mkdir()
    (folder / "bathtub" / "__init__.py").write_text(f'__version__ = "{bathtub.__version__}"')
    # Building the reference is slow, and is tested on the whole site.
    settings = (ROOT / "_config.yml").read_text().replace(', "book/api/*.rst"', "")
    (folder / "_config.yml").write_text(settings)
    chapters = "chapters: [glob: book/n*, file: book/running]"
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: book/page\n{chapters}")
    for number in range(6):
        (folder / "book" / f"n{number}.md").write_text("# Filler")
    cells = [nbformat.v4.new_markdown_cell("# Page"), nbformat.v4.new_code_cell(cell)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, folder / "book" / "page.ipynb")


def build(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GITHUB_", "BOOK_"))}
    command = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        "-W",
        "--keep-going",
        folder,
    ]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True)
