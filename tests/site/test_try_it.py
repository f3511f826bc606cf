"""The live page in a real browser: its numbers are the package's, and it answers to a hand."""

import json
import re

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

import bathtub as bt
import chromium
from bathtub.paper import EXAMPLES, add_noise
from tests import ROOT
from tests.site.pages import parse

pytestmark = [
    pytest.mark.slow,
    pytest.mark.everything,
    pytest.mark.filterwarnings("ignore:The estimated error"),
]

FOLDER = ROOT / "book/_static/try_it"
MESH, AGREEMENT = 0.004, 1e-9
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "color_scheme": "dark"}


# The controls, and all that follows from them.
ON_SHOW = """() => [
    [...document.querySelectorAll("input, select")].map(each => [each.value, each.checked]),
    [...document.querySelectorAll(".control span, #error, #status")].map(each => each.textContent),
    [...document.querySelectorAll("#inflow path")].map(path => path.getAttribute("d")),
]"""


@pytest.fixture
def open_page(visit):
    return lambda **options: visit(FOLDER.parent.as_uri(), "try_it/index.html", **options)


def error(page):
    return float(page.locator("output#error").text_content())


def drag(page, *shares):
    """Drag through points on the drawing surface, as shares of its width and height."""
    box = page.locator("#inflow").bounding_box()
    points = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in shares]
    page.mouse.move(*points[0])
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*point, steps=3)
    page.mouse.up()


def gap_in_recovery(page, label, distances, step):
    """Give the page and the package the same noisy data. Return the largest gap between them."""
    example = EXAMPLES[label]
    run, every = example.simulate(MESH, "upwind"), round(step / MESH)
    t, k = run.t[::every], add_noise(run.exit_density[::every], example.noise, seed=0)
    theirs = page.evaluate(f"k => recover(k, DISTANCES.{distances}, {step})", k.tolist())
    return abs(theirs - bt.recover_inflow(example.model, t, k, method="explicit").values).max()


@pytest.mark.parametrize(
    ("label", "distances"), [("1b", "uniform"), ("2a", "uniform"), ("3", "smooth")]
)
def test_an_example_has_the_packages_numbers(open_page, label, distances):
    page, example = open_page(), EXAMPLES[label]
    page.click(f"button[value='{label}']")
    run, theirs = example.simulate(MESH, "upwind"), page.evaluate("state.run")
    for name, ours in {
        "exits": run.exit_density,
        "speed": run.speed,
        "started": run.started,
    }.items():
        assert abs(theirs[name] - ours).max() < AGREEMENT, name
    for step in (0.02, 0.064, 0.2):
        assert gap_in_recovery(page, label, distances, step) < AGREEMENT

    # The error on show is that of the page's own data.
    step = float(page.get_attribute("#step", "aria-valuetext"))
    t, data = (
        run.t[:: round(step / MESH)],
        page.evaluate(f"experiment({step}, {example.noise}).data"),
    )
    assert 0.8 < abs(data - np.interp(t, run.t, run.exit_density)).max() / example.noise <= 1
    found = bt.recover_inflow(example.model, t, data, method="explicit").values
    truth = example.mean_inflow(t)
    assert error(page) == float(f"{abs(found - truth).max() / truth.max():.2g}")


@pytest.mark.parametrize("label", ["1b", "2a", "3"])
def test_the_estimated_curve_is_the_packages(open_page, label):
    page, example = open_page(), EXAMPLES[label]
    page.click(f"button[value='{label}']")
    for result in page.evaluate(f"STEPS.map(step => experiment(step, {example.noise}))"):
        t = result["step"] * np.arange(len(result["data"]))
        ours = bt.recover_inflow(example.model, t, result["data"], method="explicit")
        assert result["estimated"] == pytest.approx(ours.error, rel=1e-5)


def test_a_planted_fault_in_the_scheme_is_found(open_page):
    page = open_page()
    page.evaluate(
        "() => { recover = eval(`(${recover})`.replace('delta[m] *', 'delta[n - 1] *')) }"
    )
    assert gap_in_recovery(page, "3", "smooth", 0.2) > 1e-3


def test_the_rare_short_trips_are_a_logistic_law(open_page):
    x, law = np.linspace(0, 10, 11), stats.logistic(4, 0.4)
    found = open_page().evaluate(
        "x => [x.map(DISTANCES.few.phi), x.map(DISTANCES.few.longer)]", x.tolist()
    )
    assert found == pytest.approx(np.array([law.pdf(x), law.sf(x)]) / law.sf(0))


def test_the_filter_is_penalised_least_squares_and_removes_as_much_as_the_noise(open_page):
    page, sigma = open_page(), 0.01
    k = add_noise(np.sin(np.linspace(0, 6, 200)), sigma, seed=0)
    penalty = np.diff(np.eye(k.size), 3, axis=0)[:, 1:]
    dense = np.linalg.solve(np.eye(k.size - 1) + 1e4 * penalty.T @ penalty, k[1:])
    assert page.evaluate("k => smooth(k, 1e4)", k.tolist()) == pytest.approx([0, *dense], abs=1e-9)
    filtered = page.evaluate(f"k => filter(k, {sigma})", k.tolist())
    assert np.mean((filtered - k) ** 2) == pytest.approx(sigma**2 / 3, rel=0.02)


def test_a_dragged_curve_is_recovered_and_too_high_a_one_brings_gridlock(open_page):
    page = open_page()
    before = page.locator("path.recovered").get_attribute("d")
    drag(page, (0.6, 0.6), (0.7, 0.2), (0.8, 0.6))
    assert page.evaluate("state.f(11)") > 1.2 > 0.2 > page.evaluate("state.f(15)")
    assert page.locator("path.recovered").get_attribute("d") != before and error(page) < 0.1
    expect(page.locator("#status")).to_be_empty()
    drag(page, (0.01, 0.01), (0.99, 0.01))
    expect(page.locator("#status")).to_contain_text("Gridlock at time")


def test_a_finger_and_the_keyboard_draw_too(open_page):
    page = open_page(**PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.locator("#inflow").tap(position={"x": 250, "y": 15})
    assert page.evaluate("Math.max(...state.run.started.map((_, n) => state.f(n * MESH)))") > 1.5
    page.click("button[value='1b']")
    for key in ["ArrowLeft", "ArrowUp", "ArrowUp"]:
        page.press("#inflow", key)
    expect(page.locator("#spoken")).to_have_text("Inflow 0.19 at time 7.5")


def touch(page, *frames):
    """Move fingers through frames, each a list of their places on the screen, and lift them."""
    screen, down = page.context.new_cdp_session(page), 0
    for fingers in [*frames, []]:
        kind = "touchStart" if len(fingers) > down else "touchMove" if fingers else "touchEnd"
        points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(fingers)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.evaluate("new Promise(requestAnimationFrame)")
        down = len(fingers)


@pytest.mark.parametrize("name", ["_static/try_it/index", "book/try_it"])
@pytest.mark.parametrize(
    ("first", "second"), [(30, 80), (30, -30), (-30, 30)], ids=["both on", "first on", "second on"]
)
def test_one_finger_draws_but_two_only_zoom(visit, site, name, first, second):
    """The fingers land so many pixels below the top of the plot."""
    page = visit(site.as_uri(), f"{name}.html", **PHONE, is_mobile=True)
    inner = page.frames[-1]
    inner.wait_for_function("parent === window || innerHeight === document.body.offsetHeight")
    inner.locator("#inflow").evaluate("plot => plot.scrollIntoView({block: 'center'})")
    top = inner.locator("#inflow").bounding_box()["y"]
    fresh = inner.evaluate(ON_SHOW)
    touch(page, *[[(x, top + 100)] for x in range(200, 300, 20)])
    drawn = inner.evaluate(ON_SHOW)
    assert drawn != fresh

    alone = [[(x, top + first)] for x in (190, 160)]  # It slips before the other lands.
    spread = [[(160 - d, top + first), (200 + d, top + second)] for d in range(0, 100, 10)]
    touch(page, *alone, *spread)
    assert inner.evaluate(ON_SHOW) == drawn
    page.wait_for_function("visualViewport.scale > 1.5")


def test_a_long_step_draws_the_means_and_says_what_they_hide(open_page):
    page, edges = open_page(), np.linspace(0, 8, 11)
    page.click("button[value='2a']")
    expect(page.locator("#status")).to_be_empty()
    page.get_by_label("Step", exact=True).press("End")
    assert error(page) < 0.001 and "hide the inflow" in page.text_content("#status")
    assert "mean over each step" in page.inner_text(".key")

    # Read the picture as a reader would, by the grid lines at 0 and 0.8.
    heights = (
        "paths => paths.map(path => path.getAttribute('d').match(/(?<=,)[\\d.]+/g).map(Number))"
    )
    (zero, _), _, (top, _), drawn = page.locator("#inflow :is(.grid, .means)").evaluate_all(heights)
    means = np.diff(0.2 * (edges - np.cos(2 * np.pi * edges) / (2 * np.pi))) / 0.8
    assert 0.8 * (zero - np.array(drawn[::2])) / (zero - top) == pytest.approx(means, abs=1e-3)


def errors_by_step(page):
    found = []
    for place in range(int(page.get_attribute("#step", "max")) + 1):
        page.get_by_label("Step", exact=True).fill(str(place))
        found.append(error(page))
    return found


def test_each_challenge_comes_out_as_it_hints(open_page):
    page = open_page()
    plain = errors_by_step(page)
    assert min(plain[0], plain[-1]) > 1.5 * min(plain)
    page.get_by_label("Filter the data").check()
    assert errors_by_step(page)[0] < min(plain) / 2

    page.click("button[value='1b']")
    page.get_by_label("Noise").fill("0")
    assert min(errors_by_step(page)) > 0.5
    expect(page.locator("#status")).to_contain_text("spikes")
    page.get_by_label("Distances").select_option("smooth")
    assert min(errors_by_step(page)) < 0.01

    page.click("button[value='3']")
    page.get_by_label("Distances").select_option("few")
    page.get_by_label("Filter the data").check()
    assert min(errors_by_step(page)) > 100
    page.get_by_label("Noise").fill("0")
    assert min(errors_by_step(page)) > 100
    expect(page.locator("#status")).to_contain_text("blows up")


@pytest.mark.parametrize("height", [0.01, 0.99], ids=["gridlock", "no trips"])
def test_no_extreme_gives_a_nan_or_an_empty_plot(open_page, height):
    page = open_page()
    drag(page, (0.01, height), (0.99, height))
    for distances in ["smooth", "uniform", "few"]:
        page.select_option("#distances", distances)
        for noise, filtered in [("0", False), ("5", False), ("5", True)]:
            page.fill("#noise", noise)
            page.set_checked("#filter", filtered)
            assert not re.search("NaN|Infinity|undefined", page.inner_html("main"))
            assert page.locator("path:not(.grid)[d*=',']").count() == 9
            assert page.text_content("#status")


def sweep(page, case):
    """Set the controls every way. Return the error and the words, by the controls' positions."""
    page.click(f"button[value='{case}']")
    rows = page.evaluate("""() => {
        const [noise, step, distances, filter] = document.querySelectorAll("input, select");
        const rows = [];
        for (const { value } of distances.options) {
            distances.value = value;
            distances.dispatchEvent(new Event("change"));
            for (const filtered of [false, true])
                for (let n = 0; n <= noise.max; n++)
                    for (let s = 0; s <= step.max; s++) {
                        [noise.value, step.value, filter.checked] = [n, s, filtered];
                        step.dispatchEvent(new Event("input"));
                        const said = [element("error").value, element("status").textContent];
                        rows.push([[value, n, s, filtered], ...said]);
                    }
        }
        return rows;
    }""")
    return {tuple(key): (float(shown.removesuffix("inite")), words) for key, shown, words in rows}


@pytest.mark.parametrize("case", ["rush", "1b", "2a", "3"])
def test_every_large_error_is_given_a_cause_that_the_controls_confirm(open_page, case):
    found = sweep(open_page(), case)
    errors = {setting: size for setting, (size, _) in found.items()}
    for setting, (size, words) in found.items():
        distances, noise, step, _ = setting
        named = re.search(r"main cause is the (\w+)", words)
        assert size == 0.1 or bool(named) == (size > 0.1), setting  # 0.1 may be rounded from above.
        if not named:
            continue
        exact, finest = errors[distances, 0, step, False], errors[distances, 0, 0, False]
        unfiltered, smooth = errors[distances, noise, step, False], errors["smooth", 0, step, False]
        confirmed = {
            "filter": unfiltered < 0.75 * size,
            "noise": exact < min(0.75 * size, 10),
            "long": finest < 0.5 * exact and exact > 0.25 * size,
            "distances": smooth < 0.75 * exact and (exact > 0.25 * size or exact > 10),
        }
        assert confirmed[named[1]], (setting, words)
        if quoted := re.search(r"the error is (\S+)\.", words):
            without = {"filter": unfiltered, "noise": exact, "long": finest}[named[1]]
            assert float(quoted[1]) == without, (setting, words)


def change_the_controls(page):
    page.click("button[value='1b']")
    page.get_by_label("Filter the data").check()
    return page.evaluate(ON_SHOW)


@pytest.mark.parametrize("embedded", [False, True], ids=["alone", "in the chapter"])
def test_a_page_that_is_loaded_again_resets_its_controls_with_its_picture(visit, site, embedded):
    page = visit(site.as_uri(), "book/model.html")
    page.goto(f"{site.as_uri()}/{'book/try_it' if embedded else '_static/try_it/index'}.html")
    fresh = page.frames[-1].evaluate(ON_SHOW)

    def by_a_link_and_back():
        page.frames[-1].get_by_role("link", name="Where do they come from?").click()
        page.wait_for_url("**/example_1.html*")
        page.go_back()

    for journey in [by_a_link_and_back, lambda: (page.go_back(), page.go_forward()), page.reload]:
        assert change_the_controls(page.frames[-1]) != fresh
        journey()
        assert page.frames[-1].evaluate(ON_SHOW) == fresh


def test_back_from_an_answer_leaves_the_controls_with_their_picture(open_page):
    page = open_page()
    page.get_by_role("link", name="Where do they come from?").click()
    changed = change_the_controls(page)
    for journey in [page.go_back, page.go_forward]:
        journey()
        assert page.evaluate(ON_SHOW) == changed


def test_the_back_forward_cache_keeps_the_controls_with_their_picture(browser, served):
    with browser.browser_type.launch(
        executable_path=chromium.find(),
        args=chromium.OFFLINE,
        ignore_default_args=["--disable-back-forward-cache"],
        timeout=chromium.PATIENCE,
    ) as caching:
        page = caching.new_page()
        page.set_default_timeout(chromium.PATIENCE)
        page.goto(f"{served}/_static/try_it/index.html")
        changed = change_the_controls(page)
        # Playwright loses track of a page that returns from the cache, so the page reports itself.
        page.evaluate(
            f"""() => addEventListener("pageshow", () =>
                setTimeout(() => console.info(JSON.stringify(({ON_SHOW})()))))"""
        )
        page.goto(f"{served}/book/model.html")
        with page.expect_console_message(lambda message: message.type == "info") as report:
            page.evaluate("history.back()")
        assert json.loads(report.value.text) == changed


def test_from_a_clone_each_link_opens_an_answer_that_names_a_real_section(open_page):
    page = open_page(**PHONE)
    links, answer = page.get_by_role("link").all(), page.locator(".answer:visible")
    assert len(links) == 4 and answer.count() == 0
    for link in links:
        assert link.evaluate("link => link.pathname === location.pathname")
        link.tap()
        expect(answer).to_be_in_viewport(ratio=0.9)
        notebook = nbformat.read(ROOT / answer.locator("code").last.inner_text(), as_version=4)
        lines = [line for cell in notebook.cells for line in cell.source.splitlines()]
        assert f"## {answer.locator('cite').inner_text()}" in lines


@pytest.mark.parametrize("folder", ["site", "book"])
def test_on_the_site_each_link_leads_to_its_section(visit, site, tmp_path, folder):
    """In a folder named ``book``, the live page has the same address as in a clone."""
    root = tmp_path / folder
    root.symlink_to(site)
    page = visit(root.as_uri(), "book/try_it.html")
    inner = page.locator("iframe.live").element_handle().content_frame()
    inner.wait_for_load_state()
    targets = "[...document.links].map(link => link.href)"
    embedded = inner.evaluate(targets)
    sections = parse(FOLDER / "index.html").select(".answer cite")
    for url, section in zip(embedded, sections, strict=True):
        chapter, anchor = url.removeprefix(f"{root.as_uri()}/").split("#")
        assert parse(site / chapter).find(id=anchor).h2.text == f"{section.text}#"
    page.get_by_role("link", name="Open it on a page of its own").click()
    page.wait_for_url("**/try_it/index.html*")
    assert page.evaluate(targets) == embedded


def test_the_chapter_shows_the_whole_page_in_its_theme_and_links_leave_it(visit, site):
    page = visit(site.as_uri(), "book/try_it.html", **PHONE)
    inner = page.locator("iframe.live").element_handle().content_frame()
    inner.wait_for_function("innerHeight === document.body.offsetHeight")
    assert error(inner) < 0.1
    for theme, colour in {"light": "rgb(255, 255, 255)", "dark": "rgb(18, 18, 18)"}.items():
        page.evaluate("theme => { document.documentElement.dataset.theme = theme }", theme)
        expect(inner.locator("html")).to_have_css("background-color", colour)
    inner.get_by_role("link", name="Where do they come from?").click()
    page.wait_for_url("**/book/example_1.html#case-b-where-the-spikes-come-from")
