"""The reports, in headless Chromium."""

import numpy as np
import pytest

from pulsegate import SyntheticEcg, compress_recording, estimate_rate, from_array
from pulsegate.rate import report as rate
from pulsegate_tb.stimulus import sample_ecg

HOSTILE = "<img src=x onerror=\"document.title='owned'\"></script><!--"
INK = """(canvas, colour) => {
  const bytes = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  let count = 0;
  for (let n = 0; n < bytes.length; n += 4) count += colour.every((value, k) => Math.abs(bytes[n + k] - value) < 12);
  return count;
}"""
BLUE, ORANGE, GREEN, RED = [21, 101, 192], [230, 81, 0], [46, 125, 50], [229, 115, 115]
GRID = [242, 184, 176]
RATE, EVENTS, STRIP, INTERVALS, POINCARE, CORRELATION, RAW, CLEANED = range(8)


@pytest.fixture
def show(browser):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    page.close()
    assert trouble == []


def ink(page, plot, colour):
    return page.locator("canvas").nth(plot).evaluate(INK, colour)


@pytest.fixture(scope="module")
def gap_report(tmp_path_factory):
    """Of 40 s of ECG, with a gap at 20 s."""
    signal = sample_ecg()[0][: 40 * 360].copy()
    signal[7200:7900] = np.nan
    estimate_rate(from_array(signal, 360), report=(path := tmp_path_factory.mktemp("report") / "r.html"))
    return path


def test_the_rate_comes_first_and_a_strip_on_ecg_paper_below_it(show, gap_report):
    page = show(gap_report)
    assert "RTL outputs equal the golden model" in page.inner_text("dl")
    assert [canvas.get_attribute("aria-label") for canvas in page.locator("canvas:visible").all()] == [
        "Rate (bpm)",
        "Events",
        "Ten seconds of ECG",
        "Intervals over time",
        "Poincaré plot",
        "The autocorrelation",
    ]
    assert (
        all(ink(page, plot, BLUE) > 300 for plot in (RATE, STRIP, CORRELATION)) and ink(page, RATE, RED) > 300
    )
    assert ink(page, INTERVALS, GREEN) > 30 and ink(page, POINCARE, GREEN) > 30
    assert ink(page, STRIP, GREEN) > 100 and ink(page, STRIP, GRID) > 1000
    assert "at 25 mm/s and 10 mm/mV" in page.inner_text("#strip")
    assert page.locator("img").evaluate("picture => picture.naturalWidth") == 640
    assert page.locator("figcaption span").all_inner_texts()[1] == "Rate, bpm"

    page.click("summary")
    page.wait_for_function("() => document.querySelector('details canvas').width > 300")
    assert ink(page, RAW, BLUE) > 300 and ink(page, CLEANED, GREEN) > 300
    raw = page.evaluate("Array.from(signal().samples)")
    # The front end's low-pass takes some of an R wave's height.
    assert np.isnan(raw[4100]) and 0.7 < np.ptp(raw[:2000]) / np.ptp(sample_ecg()[0][:3600]) < 1


def test_a_click_or_a_link_chooses_the_moment(show, gap_report):
    page = show(gap_report)
    canvas = page.locator("canvas").first
    canvas.click(position={"x": 52 + (canvas.bounding_box()["width"] - 52) * 12 / 40, "y": 50})
    assert "at 0:12: 12" in page.inner_text("#moment") and "good" in page.inner_text("#moment")
    assert "from 0:04" in page.inner_text("#strip")
    page.click("#in")
    assert page.inner_text("#span") == "0:08.0 to 0:21.3"

    links = page.locator("#episodes a")
    assert links.all_inner_texts() == [
        "0:01 to 0:05: withheld, settling",
        "0:21 to 0:22: withheld, lead off",
        "0:23 to 0:30: withheld, settling",
    ]
    links.last.click()
    assert "from 0:15" in page.inner_text("#strip") and "at 0:23" in page.inner_text("#moment")
    assert page.inner_text("#span") == "0:16.3 to 0:29.7"


def test_the_wheel_scrolls_the_page_unless_a_modifier_is_held(show, gap_report):
    page = show(gap_report)
    page.set_viewport_size({"width": 900, "height": 600})
    page.locator("canvas").first.hover()
    page.mouse.wheel(0, 20)
    page.wait_for_function("() => scrollY > 0")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => view.end - view.start < 40")
    assert page.evaluate("view.end - view.start") == pytest.approx(40 / 1.5)


def test_the_last_time_label_is_whole(show, gap_report):
    ends = show(gap_report).evaluate("""() => {
      const pen = document.querySelector("canvas").getContext("2d"), ends = {};
      pen.fillText = (text, x) => { ends[text] = pen.canvas.clientWidth - x - pen.measureText(text).width / 2; };
      repaint();
      return ends;
    }""")
    assert 0 <= ends["0:40"] < 5


def test_a_report_in_a_frame_without_width_is_drawn_once_it_has_some(show, gap_report, tmp_path):
    (tmp_path / "outer.html").write_text(
        f'<body data-ready="yes"><iframe src="{gap_report.as_uri()}" style="width: 0"></iframe>'
    )
    page = show(tmp_path / "outer.html")
    inner = page.frames[1]
    inner.wait_for_selector("body[data-ready]", state="attached")
    assert len(inner.evaluate("pointsOf(signal(), 0)")) <= 2
    page.locator("iframe").evaluate("frame => { frame.style.width = '800px'; }")
    inner.wait_for_function("() => document.querySelector('canvas').width > 700")
    assert ink(inner, RATE, BLUE) > 100


def test_the_reference_is_drawn_and_wrong_rates_are_listed(show, database, tmp_path):
    result = estimate_rate(
        database("mitdb") / "203", engine="model", seconds=60, method="classic", report=tmp_path / "r.html"
    )
    page = show(tmp_path / "r.html")
    assert ink(page, RATE, ORANGE) > 100 and "right when shown" in page.inner_text("dl")
    moments = page.evaluate("content.links.episodes.moments")
    wrong = [last - first + 1 for first, last, cause, _ in moments if "wrong" in cause]
    assert sum(wrong) == result.score.shown - result.score.right_and_shown > 0
    assert page.locator("#episodes a", has_text="shown, but wrong").count() == len(wrong)


@pytest.fixture
def long_report(tmp_path, monkeypatch):
    """Of 70 minutes, with a lead-off at 10:00, a pause of 3.4 s at 33:37, and a fast stretch at 65:00."""
    monkeypatch.setattr(rate, "_UNLISTED_STRIPS", 4)
    bpm = [
        (0, 75),
        (2017, 75),
        (2017.01, 0),
        (2019.6, 0),
        (2019.61, 75),
        (3890, 75),
        (3900, 150),
        (3990, 150),
        (4000, 75),
    ]
    signal, _ = SyntheticEcg(seconds=4200, fs=125, bpm=bpm, noise_mv=0.02).generate()
    signal[75_000:75_250] = np.nan
    estimate_rate(from_array(signal, 125), engine="model", report=tmp_path / "r.html")
    return tmp_path / "r.html"


def test_every_link_of_a_long_report_shows_its_own_ecg(show, long_report):
    page = show(long_report)
    links = page.locator("#events a")
    assert [text.split(": ")[1].split(",")[0] for text in links.all_inner_texts()] == [
        "pause",
        "fast",
        "fastest minute",
        "slowest minute",
    ]
    assert "pause, 3.4 s" in links.first.inner_text() and page.locator("#episodes a").count() >= 3
    for link in page.locator(".links a").all():
        link.click()
        assert "outline" not in page.inner_text("#strip") and ink(page, STRIP, BLUE) > 1000

    links.first.click()
    beats = page.evaluate("beatsWithin(stripSpan()).map((beat) => content.rhythm.times[beat])")
    assert np.diff(beats).max() == pytest.approx(3.4, abs=0.05) and "from 33:3" in page.inner_text("#strip")
    assert ink(page, EVENTS, [198, 40, 40]) > 50
    hours = [row.split("\t") for row in page.locator("#hours tr").all_inner_texts()]
    assert [[row[hours[0].index(name)] for name in ("pause", "fast")] for row in hours[1:]] == [
        ["1", "0"],
        ["0", "1"],
    ]

    page.locator("canvas").first.click(position={"x": 200, "y": 50})
    assert "outline" not in page.inner_text("#strip")


def test_half_an_hour_is_whole_in_the_compression_report(show, tmp_path):
    recording = from_array(np.resize(sample_ecg()[0], 650_000), 360, gain=200)
    compress_recording(recording, tmp_path / "x.pgz", max_error=2, engine="model", report=tmp_path / "r.html")
    assert show(tmp_path / "r.html").evaluate(
        "content.panels.every((panel) => panel.traces.every((t) => t.isWhole))"
    )


@pytest.mark.parametrize(
    ("codec", "plots", "fact"), [("rice", 1, "equals the original"), ("cs", 2, "without the mean")]
)
def test_compression_report(show, tmp_path, codec, plots, fact):
    recording = from_array(sample_ecg()[0][:5000], 360, gain=200)
    compress_recording(recording, tmp_path / "x.pgz", codec=codec, engine="model", report=tmp_path / "r.html")
    page = show(tmp_path / "r.html")
    assert page.locator("canvas").count() == plots and ink(page, plots - 1, BLUE) > 300
    assert fact in page.inner_text("dl")


@pytest.mark.parametrize("command", ["rate", "compress"])
def test_names_stay_text(cli, show, tmp_path, command):
    quoted = HOSTILE.replace('"', '""')
    rows = "".join(f"{n / 360:.5f},{v}\n" for n, v in enumerate(sample_ecg()[0][:3600]))
    (source := tmp_path / "<b onclick=x>.csv").write_text(f't,"ECG {quoted}"\n{rows}')
    output = ["-o", tmp_path / "x.pgz"] if command == "compress" else []
    assert cli(command, source, *output, "--engine", "model", "--report", tmp_path / "r.html").status == 0
    page = show(tmp_path / "r.html")
    assert "<b onclick=x>" in page.title() and HOSTILE in page.inner_text("body")
    assert page.locator("b, img[onerror]").count() == 0


@pytest.mark.parametrize(("method", "is_drawn"), [("fused", True), ("lean", False)])
def test_only_a_method_that_correlates_has_a_correlation(tmp_path, method, is_drawn):
    estimate_rate(method=method, engine="model", seconds=12, report=tmp_path / "page.html")
    assert ('"correlation":null' not in (tmp_path / "page.html").read_text()) == is_drawn
