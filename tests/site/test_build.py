"""What the build does with a chapter's errors, its frames and the repository's address."""

import zipfile

import nbformat
import pytest

from installing import WHEEL
from reader_copies import convert_book
from refresh import refresh
from repository import Repository
from tests.book.chapter_runs import CHAPTERS
from tests.site.pages import parse
from tests.site.small_book import build, write_book
from tests.slow_fit import SLOW_FIT

pytestmark = [pytest.mark.slow, pytest.mark.everything]


def test_an_error_in_one_frame_of_an_explorer_fails_the_build(tmp_path):
    cell = (
        "from matplotlib.pyplot import plot\nfrom bathtub.visuals import explore\n"
        "explore(lambda n: plot([1 / (n - 1)])[0].figure, n=range(5))"
    )
    write_book(tmp_path, cell)
    result = build(tmp_path)
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stderr


def test_the_site_offers_the_package_beside_the_book_wherever_one_is_installed(tmp_path):
    write_book(tmp_path, "import bathtub")
    result = build(tmp_path)
    assert result.returncode == 0, result.stderr
    with zipfile.ZipFile(tmp_path / "_build/html" / WHEEL) as wheel:
        assert [name for name in wheel.namelist() if name.endswith(".py")] == [
            "bathtub/__init__.py"
        ]


def shown(path):
    """List a notebook's results. The build adds line breaks to printed text, and repeats some."""
    results = []
    for cell in nbformat.read(path, as_version=4).cells:
        outputs = cell.get("outputs", [])
        results += ["".join(out.text.split()) for out in outputs if "text" in out][:1]
        data = [out.data for out in outputs if "data" in out]
        results += [each.get("text/markdown", each.get("text/plain")) for each in data]
    return results


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_drawing_every_frame_leaves_the_results_that_nbval_checked(site, chapter):
    assert shown(site.parent / "jupyter_execute/book" / chapter.name) == shown(chapter)


def test_frames_that_change_a_later_result_are_found(tmp_path):
    cell = (
        "from matplotlib.pyplot import plot\nfrom bathtub.visuals import explore\ndrawn = []\n"
        "explore(lambda n: drawn.append(n) or plot(n)[0].figure, n=range(5))\nprint(len(drawn))"
    )
    write_book(tmp_path, cell)
    build(tmp_path)
    refresh(tmp_path / "book/page.ipynb")
    assert shown(tmp_path / "book/page.ipynb") == ["3"]
    assert shown(tmp_path / "_build/jupyter_execute/book/page.ipynb") == ["5"]


ON_GITHUB = "https://github.com/owner/name"
GITHUB = {
    ON_GITHUB,
    f"{ON_GITHUB}/blob/main/book/page.ipynb",
    "https://mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/notebooks/page.ipynb",
}
COLAB = "https://colab.research.google.com/github/owner/name/blob/main/notebooks/page.ipynb"
ELSEWHERE = {
    "https://example.org/name",
    "https://mybinder.org/v2/git/https%3A%2F%2Fexample.org%2Fname/main"
    "?urlpath=lab/tree/notebooks/page.ipynb",
}


@pytest.mark.parametrize(
    ("variables", "committed", "buttons"),
    [
        ({"GITHUB_REPOSITORY": "owner/name"}, None, GITHUB),
        ({"GITHUB_REPOSITORY": "owner/name"}, Repository(ON_GITHUB), GITHUB | {COLAB}),
        (
            {"BOOK_REPOSITORY_URL": "https://example.org/name.git"},
            Repository("https://example.org/name"),
            ELSEWHERE,
        ),
    ],
    ids=["no install cell", "on GitHub", "elsewhere"],
)
def test_buttons_and_install_lines_follow_the_repository(tmp_path, variables, committed, buttons):
    write_book(tmp_path, SLOW_FIT)  # Its progress bar must not fail the build.
    (tmp_path / "notebooks").mkdir()
    for name, notebook in convert_book(tmp_path, tmp_path / "_toc.yml", committed).items():
        nbformat.write(notebook, tmp_path / "notebooks" / name)
    result = build(tmp_path, **variables)
    assert result.returncode == 0, result.stderr
    site = tmp_path / "_build/html"
    links = parse(site / "book/page.html").select(".article-header-buttons a")
    assert {link["href"] for link in links if "://" in link["href"]} == buttons
    promise = parse(site / "book/running.html").select_one("p:-soup-contains(rocket)").text
    assert ("Colab" in promise) == (COLAB in buttons)
    origin = f"git+{min(buttons, key=len)}@main"
    cells = nbformat.read(site / "_sources/book/page.ipynb", as_version=4).cells
    assert [cell for cell in cells if "%pip install" in cell.source and origin in cell.source]
