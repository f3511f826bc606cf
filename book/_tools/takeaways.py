"""What a reader takes from the site: notebooks, figures, launch buttons, links, a citation."""

import re
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
from sphinx.util import logging

import bathtub
import reader_copies
import repository
from bathtub.visuals import use_style
from bathtub.visuals.paper_figures import FIGURES, files_of
from installing import SOURCE, WHEEL
from plain_markdown import ConversionError

ROCKET = "The rocket at the top of a chapter opens it on {services}, with nothing to install."


def fill_in(app, page, source):
    """Replace each @@name@@ on the pages that only the site has. MyST's substitutions skip code."""
    if page.removeprefix("book/") not in reader_copies.SITE_ONLY:
        return
    facts = {"version": bathtub.__version__, "source": SOURCE, "wheel": WHEEL}
    facts |= _facts_of(repository.of_this_build())
    source[0] = re.sub(r"@@(\w+)@@", lambda match: facts[match[1]], source[0])


def _facts_of(home):
    if home is None:
        return {"url": "", "rocket": ""}
    services = "Binder or Colab" if home.github_name else "Binder"
    return {"url": f"\n  url = {{{home.url}}},", "rocket": ROCKET.format(services=services)}


def add_footer(app, page, template, context, doctree):
    citing = "citing.html" if page == "book/citing" else context["pathto"]("book/citing")
    links = f' · <a href="{citing}#licence">MIT licence</a> · <a href="{citing}">How to cite</a>'
    has_page = "book/citing" in app.env.found_docs
    source = f'<a href="{context["pathto"](SOURCE, resource=True)}" download>Source code</a>'
    context["theme_extra_footer"] = (
        f"<p>Version {app.config.version} · {source}{links if has_page else ''}</p>"
    )


def offer_notebooks(app, error):
    """Let the download buttons give the readers' copies, and not the chapters' MyST."""
    if error is not None or app.builder.name != "html":
        return
    root, site = Path(app.srcdir), Path(app.outdir)
    try:
        toc = root / app.config.external_toc_path
        notebooks = reader_copies.convert_book(root, toc, repository.of_this_build())
    except ConversionError as problem:
        logging.getLogger(__name__).warning(str(problem))
        return
    with zipfile.ZipFile(site / "notebooks.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, notebook in notebooks.items():
            archive.writestr(f"notebooks/{name}", nbformat.writes(notebook))
            if (download := site / "_sources" / "book" / name).exists():
                nbformat.write(notebook, download)


def offer_figures(app, error):
    """Draw the figures that the gallery links to."""
    if error is not None or app.builder.name != "html" or "book/gallery" not in app.env.found_docs:
        return
    folder = Path(app.outdir) / "figures"
    folder.mkdir(exist_ok=True)
    plt.switch_backend("agg")
    use_style()
    for panels in FIGURES.values():
        for name, content in files_of(panels).items():
            (folder / name).write_bytes(content)


def add_buttons(app, page, template, context, doctree):
    """Link to the repository. The theme's own buttons refuse hosts that it does not know."""
    home = repository.of_this_build()
    if home is None:
        return
    source = f"{page}{context.get('page_source_suffix')}"
    sources = [_link("Repository", home.url, "fas fa-code-branch")]
    if doctree is not None and not page.startswith("book/api/"):
        sources.append(_link("Source of this page", home.file(source), "fas fa-code"))
    groups = [_group("Source", "fas fa-code-branch", sources)]
    if source.endswith(".ipynb"):
        copy = f"notebooks/{Path(source).name}"
        launchers = [
            _link("Binder", home.binder(copy), "_static/images/logo_binder.svg"),
            _link("Colab", home.colab(copy), "_static/images/logo_colab.png"),
        ]
        groups.insert(0, _group("Launch", "fas fa-rocket", launchers))
    context["header_buttons"][:0] = groups


def _link(text, url, icon):
    return {"type": "link", "text": text, "url": url, "icon": icon}


def _group(name, icon, links):
    known = [link for link in links if link["url"]]
    label = f"{name.lower()}-buttons"
    return {"type": "group", "tooltip": name, "icon": icon, "label": label, "buttons": known}


def setup(app):
    app.connect("source-read", fill_in)
    app.connect("html-page-context", add_footer)
    app.connect("html-page-context", add_buttons, priority=600)  # After the theme's buttons.
    app.connect("build-finished", offer_notebooks)
    app.connect("build-finished", offer_figures)
    return {"parallel_read_safe": True}
