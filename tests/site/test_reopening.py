"""An explorer's controls and picture agree when a reader comes back to them, in a real browser."""

import base64

import matplotlib.pyplot as plt
import nbformat
import pytest
from playwright.sync_api import expect

from bathtub.visuals import explore
from bathtub.visuals.notebook.live import REMEDY
from tests.site.browsing import command, open_with_kernel

pytestmark = [pytest.mark.slow, pytest.mark.everything]

NOTEBOOK = "jupyterapp.shell.currentWidget"
SHOWS_THE_REMEDY = """remedy => [...document.querySelectorAll(".jp-OutputArea *")].some(
    node => node.checkVisibility() && getComputedStyle(node, "::before").content.includes(remedy)
)"""


def write(page, path, notebook):
    model = {"type": "notebook", "format": "json", "content": notebook}
    page.evaluate("all => jupyterapp.serviceManager.contents.save(...all)", [path, model])


def read(page, path):
    model = page.evaluate("path => jupyterapp.serviceManager.contents.get(path)", path)
    return nbformat.from_dict(model["content"])


@pytest.fixture
def path(request):
    return f"{request.node.name}.ipynb"


@pytest.fixture
def page(jupyter, path):
    """JupyterLab, with a notebook that was run, and saved with its slider moved to 2."""
    notebook = read(jupyter, "explorer.ipynb")
    write(jupyter, path, notebook)
    open_with_kernel(jupyter, path)
    command(jupyter, "notebook:run-all-cells")
    slide(jupyter, "ArrowRight", to=2)
    jupyter.wait_for_function(f"JSON.stringify({NOTEBOOK}.model).includes('Figure slope = 2')")
    jupyter.evaluate(f"{NOTEBOOK}.context.save()")
    yield jupyter
    jupyter.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")


def slider(page):
    return page.locator(".widget-slider").get_by_role("slider")


def slide(page, key, to):
    slider(page).press(key)
    expect(page.locator(".widget-readout")).to_have_text(str(to))
    shows(page, to)


def shows(page, slope, colour="red"):
    """Wait until there is one picture to see, which is that of this setting."""
    pictures = page.locator(".jp-OutputArea img:visible")
    alt = f"A line. Shown for slope = {slope},  colour = {colour}."
    expect(pictures.first).to_have_attribute("alt", alt)
    assert pictures.count() == 1
    return pictures.get_attribute("src")


def close(page):
    page.evaluate(f"{NOTEBOOK}.dispose()")


def reload(page):
    page.reload()
    page.wait_for_function("window.jupyterapp")
    page.evaluate("jupyterapp.restored.then(() => null)")


@pytest.mark.parametrize("leave", [close, reload])
def test_the_picture_follows_every_control_of_a_reopened_notebook(page, path, leave):
    seen = [shows(page, 2)]
    slide(page, "ArrowLeft", to=1)  # The file now holds another picture than the kernel.
    leave(page)
    open_with_kernel(page, path)
    expect(page.locator(".widget-readout")).to_have_text("1")
    seen.append(shows(page, 1))
    page.locator(".widget-play button").first.click()
    seen.append(shows(page, 3))
    page.locator(".widget-dropdown select").select_option("blue")
    seen.append(shows(page, 3, "blue"))
    assert len(set(seen)) == len(seen)


def test_the_file_keeps_one_picture_which_shows_without_its_kernel(page, path):
    last = shows(page, 2)
    controls, picture = read(page, path).cells[0].outputs
    assert controls.data["text/plain"] == REMEDY and "image/png" not in controls.data
    assert base64.b64decode(picture.data["image/png"]) == base64.b64decode(last.split(",")[1])

    page.evaluate(f"{NOTEBOOK}.sessionContext.shutdown()")
    close(page)
    open_with_kernel(page, path)
    expect(page.get_by_text("model not found")).to_have_css("font-size", "0px")
    assert page.evaluate(SHOWS_THE_REMEDY, REMEDY)
    assert shows(page, 2) == last


def test_a_notebook_that_is_not_trusted_shows_its_picture_and_the_remedy(page, path):
    notebook = read(page, path)
    notebook.cells[0].source += "# edited elsewhere"
    notebook.cells[0].metadata.trusted = False
    write(page, f"copy of {path}", notebook)
    close(page)
    open_with_kernel(page, f"copy of {path}")
    expect(page.locator(".jp-OutputArea").get_by_text(REMEDY)).to_be_visible()
    shows(page, 2)


def test_a_restart_leaves_the_picture_and_no_slider_that_moves_nothing(page):
    page.evaluate(f"{NOTEBOOK}.sessionContext.restartKernel().then(() => null)")
    page.wait_for_function(SHOWS_THE_REMEDY, arg=REMEDY)
    expect(slider(page)).to_be_hidden()
    shows(page, 2)


def test_on_the_site_controls_and_picture_agree_after_back(browser, tmp_path, monkeypatch):
    def line(slope=1, colour="red"):
        return plt.plot([0, slope], color=colour)[0].figure

    monkeypatch.setenv("BATHTUB_FRAMES", "1")
    explorer = explore(line, slope=[1, 2, 3], colour=["red", "blue"])
    (tmp_path / "chapter.html").write_text(explorer.bundle["text/html"], encoding="utf-8")
    (tmp_path / "next.html").write_text("The next chapter")
    with browser.new_page() as page:
        page.goto((tmp_path / "chapter.html").as_uri())
        page.get_by_role("slider").press("End")
        page.get_by_role("combobox").select_option("blue")
        page.goto((tmp_path / "next.html").as_uri())
        page.go_back()
        page.evaluate("new Promise(requestAnimationFrame)")  # Forms are restored after the load.
        slope = 1 + int(page.get_by_role("slider").input_value())
        colour = page.locator("option:checked").text_content()
        assert f"slope = {slope},  colour = {colour}" in page.locator("img").get_attribute("alt")
        assert page.locator(".readout").text_content() == str(slope)
