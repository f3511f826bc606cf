"""Run the notebooks named on the command line, and store their outputs in place."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def refresh(path: Path) -> None:
    """Store the outputs, and nothing that varies between runs. A failed run changes nothing."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        kernel_name="python3",
        resources={"metadata": {"path": path.parent}},
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    ).execute()
    notebook.metadata.update(kernelspec=KERNEL, language_info={"name": "python"})
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        # JupyterLab ignores the site's tags. Fold solutions there too, and code that writes prose.
        tags = cell.metadata.get("tags", [])
        if "hide-cell" in tags or "remove-input" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "hide-cell" in tags:
            cell.metadata["collapsed"] = cell.metadata["jupyter"]["outputs_hidden"] = True
        for output in cell.get("outputs", []):
            # A widget dies with its kernel, and would hide the still picture.
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(name, flush=True)
        refresh(Path(name))
