"""The Sphinx extension of this book: what _config.yml cannot say."""

import os
import sys

from docutils import nodes

import bathtub


def repository_url() -> str | None:
    """The address in BOOK_REPOSITORY_URL, or else that of the GitHub Actions run, if any."""
    if url := os.environ.get("BOOK_REPOSITORY_URL"):
        return url.rstrip("/").removesuffix(".git")
    if name := os.environ.get("GITHUB_REPOSITORY"):
        return f"{os.environ.get('GITHUB_SERVER_URL', 'https://github.com')}/{name}"
    return None


def add_repository_buttons(app, config):
    url = repository_url()
    config.html_theme_options.update(
        repository_url=url or "",
        repository_branch=os.environ.get("BOOK_REPOSITORY_BRANCH", "main"),
        use_repository_button=bool(url),
        use_source_button=bool(url),
        launch_buttons={
            "binderhub_url": "https://mybinder.org" if url else "",
            "notebook_interface": "jupyterlab",
        },
    )


def name_solutions(app, doctree):
    """A cell that is folded whole is the solution of an exercise."""
    for cell in doctree.findall(nodes.container):
        if "tag_hide-cell" in cell["classes"]:
            cell["prompt_show"] = "Show the solution in code"


def skip_repeated_member(app, what, name, member, skip, options):
    """Describe a name that a subpackage shares with `bathtub` once, under `bathtub`."""
    in_subpackage = what == "module" and app.env.temp_data.get("autodoc:module") != "bathtub"
    return (in_subpackage and name in bathtub.__all__) or None


def find_in_bathtub(app, env, node, text):
    """Let a subpackage's docstring refer to a name that is described under `bathtub`."""
    if node["refdomain"] != "py":
        return None
    target = f"bathtub.{node['reftarget']}"
    return env.domains["py"].resolve_xref(
        env, node["refdoc"], app.builder, "obj", target, node, text
    )


def keep_colons(app, what, name, member, options, lines):
    """Stop Napoleon from reading a property's summary, up to its first colon, as a type."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def execute_in_parallel(app):
    """Use up to four cores, for which Jupyter Book has no option."""
    app.parallel = min(len(os.sched_getaffinity(0)), 4)
    # These take no part in reading, and the proof domain has no data, but none declares it.
    for name in ["sphinx-mathjax-offline", "sphinx_multitoc_numbering"]:
        app.extensions[name].parallel_read_safe = True
    app.registry.domains["prf"].merge_domaindata = lambda *_: None


def setup(app):
    # The notebooks' kernels inherit this, and their explorers then draw every frame.
    os.environ["BATHTUB_FRAMES"] = "1"
    # Jupyter Book always adds Thebe, whose scripts point to another host and log an error.
    for event in ["env-before-read-docs", "doctree-resolved"]:
        for listener in list(app.events.listeners[event]):
            if listener.handler.__module__ == "sphinx_thebe":
                app.disconnect(listener.id)
    if sys.platform == "linux":  # Sphinx forks, which is not safe elsewhere.
        execute_in_parallel(app)
    app.connect("config-inited", add_repository_buttons)
    app.connect("doctree-read", name_solutions)
    app.connect("autodoc-skip-member", skip_repeated_member)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("missing-reference", find_in_bathtub)
    return {"parallel_read_safe": True}
