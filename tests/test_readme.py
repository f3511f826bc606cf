import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "book/index.md"])
def test_the_code_on_the_front_pages_runs_and_draws(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    plt.close("all")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", Path(page).read_text("utf-8"), re.S)), names)
    assert names["estimate"].converged and plt.get_fignums()
    plt.close("all")


def test_the_links_of_the_readme_lead_to_files():
    links = re.findall(r"\]\((.*?)\)", (ROOT / "README.md").read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []
