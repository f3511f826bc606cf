"""Small corrections to the pages that autosummary writes for the names in book/api.md."""

import inspect
import re

from sphinx.util.inspect import DefaultValue, stringify_signature

LONGEST_DEFAULT = 50  # Characters.
BACK_LINK = re.compile(r'(<a class="viewcode-back" [^#]*)#[\w.]+')


def public_signature(app, what, name, member, options, signature, returns):
    """Leave out private fields, unreadable defaults, and the arguments of a result.

    Only the package creates results. Their docstrings list attributes and no parameters.
    """
    if what not in {"class", "function"}:
        return None
    text = inspect.getdoc(member) or ""
    if what == "class" and "Attributes\n---" in text and "Parameters\n---" not in text:
        return "", None
    whole = inspect.signature(member)
    public = [_readable(p) for p in whole.parameters.values() if not p.name.startswith("_")]
    return stringify_signature(whole.replace(parameters=public), show_annotation=False), None


def _readable(parameter: inspect.Parameter) -> inspect.Parameter:
    shown = "" if parameter.default is parameter.empty else repr(parameter.default)
    if "<" in shown or len(shown) > LONGEST_DEFAULT:
        return parameter.replace(default=DefaultValue("..."))
    return parameter


def keep_colons(app, what, name, member, options, lines):
    """Stop Napoleon from reading a property's summary, up to its first colon, as a type."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def link_back_to_pages(app, page, template, context, doctree):
    """Drop the anchors of the links from source to reference.

    Sphinx assumes that all the names of a file are imported from one module, and gets some wrong.
    """
    if page.startswith("_modules/"):
        context["body"] = BACK_LINK.sub(r"\1", context["body"])


def setup(app):
    app.connect("autodoc-process-signature", public_signature)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("html-page-context", link_back_to_pages)
    return {"parallel_read_safe": True}
