"""The notebooks that readers get: converted from MyST, and up to date."""

import re
import sys
from types import SimpleNamespace

import nbformat
import pytest
from bs4 import BeautifulSoup
from IPython.core.inputtransformer2 import TransformerManager
from nbconvert import HTMLExporter
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import data_flow
import repository
from plain_markdown import INSTALL, ConversionError
from reader_copies import ROOT, convert_book

WORKS = """
@misc{two, author = {Ames, A. and B{\\"o}ll, B.}, title = {Tubs}, year = {2001}}
@misc{three, author = {Ames, A. and Bo, B. and Cy, C.}, title = {Taps}, year = {2002}}
"""
LATER = """# Later

(place)=
## A place

$$ y $$ (eq-later)

```{prf:theorem} Big
:label: thm-later
True.
```
"""


@pytest.fixture
def convert(tmp_path):
    """Convert a book of the given cells and a later page, and return the first notebook's cells."""

    def convert(*cells, home=None):
        (tmp_path / "book").mkdir(exist_ok=True)
        (tmp_path / "book/references.bib").write_text(WORKS)
        (tmp_path / "book/later.md").write_text(LATER)
        toc = tmp_path / "_toc.yml"
        toc.write_text("format: jb-book\nroot: book/first\nchapters: [file: book/later]")
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        nbformat.write(new_notebook(cells=cells), tmp_path / "book/first.ipynb")
        notebook = convert_book(tmp_path, toc, home)["first.ipynb"]
        nbformat.validate(notebook)
        return notebook.cells

    return convert


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("$$\na % why\n+ b\n$$ (here)\n\nBy {eq}`here`.", "$$a + b \\tag{1}$$\nBy (1)."),
        ("```{math}\n:label: here\na\n```", "$$a \\tag{1}$$"),
        ("\\begin{align*}\na\n\\end{align*}", "$$\\begin{aligned} a \\end{aligned}$$"),
        ("1. So\n   $$\n   a\n   $$\n2. Then", "1. So\n   $$ a $$\n2. Then"),
        ("1. So\n\n   $$\n   a\n   $$", "1. So\n   $$a$$"),
        ("{eq}`eq-later`, {prf:ref}`thm-later`", "[(1)](later.ipynb), [Theorem 1](later.ipynb)"),
        ("[It](place), {ref}`place`", "[It](later.ipynb#A-place), [A place](later.ipynb#A-place)"),
        ("[It](later.md#a-place) {doc}`later`", "[It](later.ipynb#A-place) [Later](later.ipynb)"),
        ("{download}`counter.csv`", "`counter.csv`"),
        ("The [reference](api.md).", "The reference."),
        ("{py:func}`~bathtub.simulate`, {py:meth}`plot <bathtub.Run.plot>`", "`simulate`, `plot`"),
        ("{cite:t}`two` {cite:p}`three`", "Ames and Böll (2001) (Ames et al., 2002)"),
        ("`` {eq}`x` `` and $[0,1](x)$", "`` {eq}`x` `` and $[0,1](x)$"),
        ("```text\n{eq}`x`\n```", "```text\n{eq}`x`\n```"),
        ("```{prf:lemma} Small\nIf $a +\nb$.\n```", "> **Lemma 1 (Small).**\n> If $a + b$."),
        (":::{note}\nSo\n\n$$\na\n$$\n:::", "> **Note.**\n> So\n> $$a$$"),
        (
            "````{dropdown} *Why* $a<b$\n```{prf:proof}\nSo.\n```\n````",
            "<details>\n<summary><em>Why</em> $a&lt;b$</summary>\n> **Proof.**\n> So.\n</details>",
        ),
        ("Tub\n: A city.", "**Tub**<br>\nA city."),
        ("% A comment\nText", "Text"),
        ("```{install} data\n```", INSTALL.format(extra="data")),
    ],
)
def test_myst_becomes_plain_markdown(convert, myst, plain):
    lines = convert(myst)[0].source.split("\n")
    assert "\n".join(line for line in lines if line.strip("> ")) == plain


def test_a_link_keeps_the_punctuation_of_its_heading(convert):
    link, _ = convert("[It](here)", "(here)=\n## 1(a): whose, and why?")
    assert link.source == "[It](#1(a):-whose,-and-why?)"


@pytest.mark.parametrize("title", ["Grönwall", "The step $h$", "Call `plot`", "T = 8"])
def test_a_link_that_would_be_dead_is_refused(convert, title):
    convert(f"(here)=\n## {title}")
    with pytest.raises(ConversionError, match="cannot follow a link"):
        convert(f"(here)=\n## {title}", "[It](here)")


def code(source, data=None, **metadata):
    outputs = [new_output("execute_result", data, execution_count=9)] if data else []
    return new_code_cell(source, outputs=outputs, execution_count=9, metadata=metadata)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("```{mermaid}\na\n```", "directive {mermaid}"),
        ("{abbr}`a`", "role {abbr}"),
        ("{eq}`nowhere`", "label nowhere"),
        ("{cite:t}`nobody`", "work nobody"),
        ("![A map](map.png)", "file map.png"),
        ("So.[^1]\n\n[^1]: A footnote.", "footnote"),
        (code("1", tags=["margin"]), "tag margin"),
        (code("note()", {"text/markdown": "{eq}`eq-later`"}), "would show raw"),
    ],
)
def test_what_is_not_known_is_refused(convert, cell, message):
    with pytest.raises(ConversionError, match=f"book/first.ipynb .*{re.escape(message)}"):
        convert(cell)


def test_cited_works_are_listed(convert):
    references = convert("{cite:t}`two`")[-1].source
    assert "Tubs" in references and "Taps" not in references


def test_a_figure_gets_its_caption_and_alternative_text(convert):
    look = {"figure": {"caption": "By {eq}`eq-later`.", "name": "fig"}, "image": {"alt": "A tub."}}
    figure = code("plot()", {"image/png": "AAAA"}, mystnb=look, tags=["hide-input"])
    text, plot, caption = convert("See {numref}`fig`.", figure)
    assert text.source == "See Figure 1."
    assert caption.source == "**Figure 1.** By [(1)](later.ipynb)."
    assert plot.metadata.jupyter.source_hidden and plot.execution_count == 1
    assert plot.outputs[0].metadata["image/png"]["alt"] == "A tub."


@pytest.mark.parametrize(
    ("data", "shown"),
    [
        ({"text/plain": "42"}, "```text\n42\n```"),
        ({"text/plain": "a", "text/markdown": "| a |"}, "| a |"),
        ({"text/plain": "Figure", "image/png": "AAAA"}, "![A tub.](attachment:figure-0.png)"),
    ],
)
def test_a_solution_is_folded_text_that_no_run_unfolds_or_changes(convert, data, shown):
    look = {"image": {"alt": "A tub."}}
    (cell,) = convert(code("answer()", data, tags=["hide-cell"], mystnb=look))
    assert cell.cell_type == "markdown"
    assert cell.source.startswith("<details>") and cell.source.endswith(f"{shown}\n\n</details>")
    assert "```python\nanswer()\n```" in cell.source
    assert list(cell.get("attachments", [])) == re.findall(r"attachment:(.+)\)", shown)


def test_a_figure_in_a_solution_is_numbered_like_any_other(convert):
    look = {"image": {"alt": "A tub."}, "figure": {"caption": "It fills."}}
    picture = {"text/plain": "Figure", "image/png": "AAAA"}
    solution, _, caption = convert(
        code("answer()", picture, tags=["hide-cell"], mystnb=look),
        code("plot()", picture, mystnb=look),
    )
    assert solution.source.endswith("**Figure 1.** It fills.\n\n</details>")
    assert caption.source == "**Figure 2.** It fills."


@pytest.mark.parametrize(("later", "kept"), [("print(1)", []), ("print(n)", ["n = 2"])])
def test_a_cell_that_writes_prose_becomes_prose(convert, later, kept):
    writer = code("n = 2\nMarkdown(\n f'{n}'\n)", {"text/markdown": "2"}, tags=["remove-input"])
    *leftovers, prose, last = convert("# Title", writer, code(later))[1:]
    assert [cell.source.removeprefix("# Supporting code\n") for cell in leftovers] == kept
    assert (prose.cell_type, prose.source, last.source) == ("markdown", "2", later)


@pytest.mark.parametrize(
    ("earlier", "later", "is_needed"),
    [
        ("x = 1", "x = 2\nprint(x)", False),
        ("x = 1", "[x for x in range(2)]", False),
        ("x = 1", "[x for x in range(2)]\nprint(x)", True),
        ("x = 1", "[x for x in x]", True),
        ("x = 1", "print([x for x in range(2)], x)", True),
        ("x = 1", "def f():\n    return {x: 0 for x in range(2)}, x", True),
        ("x = 1", "{x: 0 for x in range(2)}, {x for x in range(2)}", False),
        ("y = {x for x in range(2)}", "print(x)", False),
        ("x = 1", "def f(x):\n    return x", False),
        ("x = 1", "x = x + 1", True),
        ("x = 1", "x += 1", True),
        ("x = 1", "def f():\n    return x", True),
        ("x.append(1)", "print(x)", True),
        ("x[0] = 1", "print(x)", True),
        ("import x", "print(x)", True),
    ],
)
def test_code_is_dropped_only_if_nothing_builds_on_it(earlier, later, is_needed):
    assert data_flow.unused([earlier, later], {0}) == (set() if is_needed else {0})


def test_a_known_address_adds_a_cell_that_installs_on_colab_only(convert, monkeypatch):
    home = repository.Repository("https://example.org/owner/name")
    cell = convert("# Title", code("import bathtub"), home=home)[1]
    script, calls = TransformerManager().transform_cell(cell.source), []
    shell = SimpleNamespace(run_line_magic=lambda *arguments: calls.append(arguments))
    exec(script, {"get_ipython": lambda: shell})
    assert calls == []
    monkeypatch.setitem(sys.modules, "google.colab", object())
    exec(script, {"get_ipython": lambda: shell})
    requirement = "bathtub[data] @ git+https://example.org/owner/name@main"
    assert calls == [("pip", f'install --quiet "{requirement}"')]


@pytest.mark.parametrize(
    "url", ["git@example.org:a/b", "https://example.org", "https://a:b@c.org/d"]
)
def test_an_address_that_is_no_public_page_is_refused(url):
    with pytest.raises(ValueError, match="https://HOST/OWNER/NAME"):
        repository.Repository(url)


@pytest.fixture(scope="module")
def book():
    return convert_book(ROOT, ROOT / "_toc.yml", repository.declared())


@pytest.mark.slow
def test_the_committed_copies_are_up_to_date(book):
    assert {path.name for path in ROOT.glob("book/*.ipynb")} <= set(book), "complete _toc.yml"
    committed = {path.name: nbformat.read(path, 4) for path in ROOT.glob("notebooks/*.ipynb")}
    stale = [name for name in {*book, *committed} if book.get(name) != committed.get(name)]
    assert sorted(stale) == [], "run `make notebooks`"


EXPORTER = HTMLExporter(template_name="basic", exclude_input=True)


def writes_markdown(cell):
    shown = (output.get("data", {}) for output in cell.get("outputs", []))
    return cell.cell_type == "markdown" or any("text/markdown" in data for data in shown)


def raw_markup(notebook):
    """List what nbconvert's page shows of MyST, LaTeX or Markdown, outside code and maths."""
    cells = [cell for cell in notebook.cells if writes_markdown(cell)]
    html = EXPORTER.from_notebook_node(new_notebook(cells=cells))[0]
    page = BeautifulSoup(html, "html.parser")
    found = []
    for cell in page.select(".text_cell_render, .output_markdown"):
        found += [tag.text for tag in cell.select("pre") if re.search(r":label:|\$\$", tag.text)]
        for tag in cell.select("pre, code"):
            tag.extract()
        prose = re.sub(r"\$\$.+?\$\$|\$.+?\$", "", cell.text, flags=re.S)
        found += re.findall(
            r".{,20}(?:[$`]|\\[a-z]|\*\*|:::|\{[a-z:]+\}|\((?:eq|fig)-).{,20}", prose
        )
    return found


@pytest.mark.slow
def test_nbconvert_shows_no_raw_markup_in_the_copies_though_it_does_in_a_chapter(book):
    assert {name: raw_markup(notebook) for name, notebook in book.items()} == dict.fromkeys(
        book, []
    )
    assert raw_markup(nbformat.read(ROOT / "book/volterra.ipynb", as_version=4))
