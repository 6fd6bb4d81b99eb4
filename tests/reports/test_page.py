"""The HTML report, in headless Chromium."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json
from support.samples import ADVERSARIAL_LABELS, format_csv, format_matrix_csv

DATA = Path(__file__).parents[2] / "examples/data"
CREWS = DATA / "crews.csv"
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if executable is None:
        pytest.skip("Chromium is not on PATH, so the web page is not tested")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=executable, args=[*CHROMIUM_FLAGS, "--disable-component-update"]
        )
        yield chromium
        chromium.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Yield a function that runs a command and opens its page.

    Teardown asserts no console output, error or other request.
    """
    file = tmp_path / "out.html"
    page = browser.new_page(offline=True)
    browser_messages = []
    requests = set()
    page.on("pageerror", browser_messages.append)
    page.on("console", browser_messages.append)
    page.on("request", lambda request: requests.add(request.url))

    def open_page(*arguments, **options):
        run_cli(*arguments, "-o", file, **options)
        page.goto(file.as_uri())
        return page

    yield open_page
    page.close()
    assert not browser_messages
    assert requests == {file.as_uri()}


def read_counts(page):
    return [
        int(count.replace(",", ""))
        for count in re.findall(r"([\d,]+) (?:choices|ruled|needed)", page.inner_text("#counts"))
    ]


def read_column(page, column_number):
    return page.locator(f"#choices td:nth-child({column_number})").all_text_contents()


@pytest.mark.parametrize(
    ("command", "selector"),
    [
        (["assign", CREWS], "#matrix td"),
        (["path", DATA / "routes.csv"], "#scene polyline"),
        (["path", DATA / "routes.csv", "--vertices"], "#scene rect"),
        (["intervals", DATA / "bookings.csv"], "#scene rect"),
        (["stable", DATA / "conflicts.csv", "--weights", DATA / "weights.csv"], "#scene rect"),
    ],
)
def test_slider_matches_filtering(command, selector, opened):
    page = opened(*command, "--gap", "5%")
    assert read_counts(page)[0] == run_cli_json(*command, "--gap", "5%")["kept"]
    last = int(page.get_attribute("#slider", "max"))
    for stop in (0, last // 3, last // 2, last - 1):
        page.fill("#slider", str(stop))
        expected = run_cli_json(*command, "--gap", page.input_value("#gap"))
        assert read_counts(page) == [expected[name] for name in ("kept", "removed", "mandatory")]
        assert page.locator(f"{selector}:is(.mandatory, .chosen, .kept)").count() == expected["kept"]


def test_sort_search_and_gap_input_update_table(opened):
    page = opened("assign", CREWS)
    page.click("#choices th:nth-child(3)")
    costs = [int(text) for text in read_column(page, 3)[:-2]]
    assert costs == sorted(costs) and len(costs) == 34
    page.click("#choices th:nth-child(1)")
    page.click("#choices th:nth-child(1)")
    assert read_column(page, 1) == sorted(read_column(page, 1), reverse=True)
    page.fill("#search", "north HO")
    assert (read_column(page, 1), read_column(page, 2)) == (["North"], ["Hospital"])
    page.fill("#search", "")
    page.fill("#gap", "10%")
    page.select_option("#show", "kept")
    assert len(read_column(page, 1)) == 19


def test_decimal_gaps_are_exact(opened):
    page = opened("assign", "-", text=format_matrix_csv([[0.1, 0.4, 0.41]]))
    page.fill("#gap", "0.3")
    assert (read_counts(page)[0], read_column(page, 6)) == (2, ["0", "0.3", "0.31"])


def test_unproven_totals_are_marked_as_bounds(opened):
    page = opened("assign", CREWS, "--time-limit", 0)
    assert sum(text.startswith("≥") for text in read_column(page, 4)) == 28
    assert "28 are not certain" in page.inner_text("#counts")


def test_labels_are_escaped(opened):
    costs = np.arange(100).reshape(10, 10) % 7
    spans = format_csv(
        ["name", "start", "end"], *([label, index, index + 2] for index, label in enumerate(ADVERSARIAL_LABELS))
    )
    for command, text in [
        ("assign", format_matrix_csv(costs, ADVERSARIAL_LABELS, ADVERSARIAL_LABELS)),
        ("intervals", spans),
    ]:
        page = opened(command, "-", "--top", 3, "--explain", "#5", text=text)
        assert set(read_column(page, 1)) == set(ADVERSARIAL_LABELS)
        assert (page.evaluate("window.broken"), page.locator("script, img").count()) == (None, 2)


def test_page_starts_with_warnings_and_plan(opened):
    page = opened("intervals", "-", "--gap", 9, text="name,start,end,fee\nA,0,2,5\nB,1,3,4\nC,2,4,1")
    text = page.inner_text("body")
    offsets = [text.index(part) for part in ("Read standard", "Highest total fee: 6", "Taken: 2", "Turned down: 1")]
    assert offsets == sorted(offsets) and "kept" not in text
    assert page.locator("#plan td:first-child").all_text_contents() == ["A", "C", "Total", "B"]
    page = opened("stable", "-", text="first,second\na,b\nb,c\nc,d\nd,a")
    assert page.inner_text("#notices").count("not chordal") == 1


def test_gantt_chart_keeps_scale_in_narrow_viewport(opened):
    page = opened("path", "-", text='Task,Duration,Predecessors\nA,2,\nB,1,A\nC,4,A\nD,2,"B,C"')
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    bars = [bar.bounding_box() for bar in page.locator(".gantt :is(.critical, .loose)").all()]
    day_width = bars[0]["width"] / 2
    spans = [(round((bar["x"] - bars[0]["x"]) / day_width), round(bar["width"] / day_width)) for bar in bars]
    assert spans == [(0, 2), (2, 1), (2, 4), (6, 2)]
    assert page.locator(".gantt .loose").count() == 1


def test_page_includes_100000_choices(opened, tmp_path):
    np.save(tmp_path / "costs.npy", np.random.default_rng(0).integers(0, 1000, (250, 400)))
    page = opened("assign", tmp_path / "costs.npy")
    assert (page.inner_text("#shown"), page.inner_text("#notices")) == ("1 to 100 of 100,000", "")
    page.fill("#gap", "20")
    assert f"{read_counts(page)[0]:,} kept" in run_cli("assign", tmp_path / "costs.npy", "--gap", 20).stdout
    page.click("#next")
    assert page.inner_text("#shown").startswith("101 to 200")


def test_omitted_choices_are_reported(opened, monkeypatch):
    monkeypatch.setattr("dualsieve._reports.page.page.MAX_CHOICE_COUNT", 20)
    page = opened("assign", CREWS)
    assert "20 choices of least regret, out of 36" in page.inner_text("#notices")
    assert "left out may be possible too" in page.inner_text("#counts")
    page.fill("#gap", "10%")
    assert read_counts(page) == [19, 17, 1]
