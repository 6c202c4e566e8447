"""The dashboard, its server, and its page in headless Chromium."""

import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from pulsegate import InputError
from pulsegate.node.live.dashboard import Dashboard
from pulsegate.node.live.server import serve
from pulsegate.node.receiver.events import Event
from pulsegate.node.receiver.stretch import Stretch
from pulsegate_models.devices.ads1292r import codes_per_mv

HOSTILE = "<img src=x onerror=\"document.title='owned'\">"
COLUMNS = """(canvas, colour) => {
  const bytes = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data, found = new Set();
  for (let n = 0; n < bytes.length; n += 4)
    if (colour.every((value, k) => Math.abs(bytes[n + k] - value) < 6)) found.add(n / 4 % canvas.width);
  return [...found].sort((a, b) => a - b);
}"""
BLUE, GREEN, ORANGE, PINK = [21, 101, 192], [46, 125, 50], [230, 81, 0], [251, 227, 227]


class Feed:
    """A raw link with 1 mV of 5 Hz on a large offset, 15 breaths a minute, and a clock of its own."""

    def __init__(self):
        self.now = self.start = self.sent = self.received = 0
        self.dashboard = Dashboard(clock=lambda: self.now)

    def add(self, *events, gain=6, lost=0, length=125, **changes):
        t = (self.start + np.arange(length)) / 250
        packets = length * 6 // 15
        self.sent, self.received = self.sent + packets, self.received + packets - lost
        fields = {
            "ecg": 3e6 + codes_per_mv(gain) * np.sin(2 * np.pi * 5 * t),
            "respiration": -2e6 + 900 * np.sin(2 * np.pi * t / 4),
            "events": [Event(self.start, *event) for event in events],
            "mode": "raw",
            "signal_bytes": 20 * (packets - lost),
        }
        counts = {"start": self.start, "sent": self.sent, "received": self.received}
        self.dashboard.add(Stretch(gain=gain, **counts, **fields | changes))
        self.start += length

    def play(self, seconds, *events, **changes):
        for _ in range(2 * seconds):
            self.add(*events, **changes)

    def shows(self, *names):
        state = json.loads(json.dumps(self.dashboard.snapshot(), allow_nan=False))
        return state[names[0]] if len(names) == 1 else tuple(state[name] for name in names)

    def ecg(self):
        return np.array(self.shows("ecg")["values"], dtype=float)


@pytest.fixture
def feed():
    return Feed()


def test_the_baseline_is_equation_5_1(feed):
    codes = np.random.default_rng(0).normal(size=1030).cumsum() * 1e4 - 5e6
    for part in np.split(codes, [125, 750, 1000]):
        feed.add(length=len(part), ecg=part)
    expected = codes[249:] - np.convolve(codes, np.ones(250) / 250, "valid")
    assert feed.ecg()[-len(expected) :] == pytest.approx(expected / codes_per_mv(6), abs=6e-4)


def test_gain_changes_and_gaps_keep_the_scale_and_the_time_axis(feed):
    feed.play(2)
    feed.play(2, gain=12)
    feed.start += 250
    feed.add(gain=12, ecg=np.full(125, np.nan))
    feed.play(2, gain=12)
    ecg = feed.ecg()[-1875:]
    assert np.flatnonzero(np.isnan(ecg)).tolist() == list(range(1000, 1375))
    assert np.nanmax(np.abs(ecg)) < 1.3 and ecg[-250:].max() == pytest.approx(1, abs=0.01)


def test_a_gap_of_a_year_costs_nothing_and_leaves_nothing_stale(feed):
    feed.play(20, ("rate", 70), ("acceleration_z", 1), ("marker", 1), ("marker", 2), ("marker", 3))
    assert feed.shows("rate", "activity") == (70, 0) and feed.shows("breathing") == pytest.approx(15, abs=0.3)
    size = len(feed.ecg())
    feed.start += 250 * 86400 * 365
    feed.add()
    assert feed.shows("rate", "activity", "breathing", "packets_per_s") == (None,) * 4
    assert len(feed.ecg()) == size and np.isfinite(feed.ecg()).sum() == 125
    assert feed.shows("marker_count") == 120 and len(feed.shows("markers")) == 100


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda feed: feed.add(("rate_withheld", "noisy")), "noisy"),
        (lambda feed: feed.add(("lead_off", "both"), ("rate", 200)), "lead off"),
        (lambda feed: feed.add(("lead_off", "both"), ("lead_on", "")), "no recent reading"),
        (lambda feed: feed.add(("connected", 2)), "no recent reading"),
        (lambda feed: feed.add(("stopped", "low battery")), "stopped"),
        (lambda feed: feed.play(3), "no recent reading"),
        (lambda feed: setattr(feed, "now", 3.1), "link silent"),
        (lambda feed: feed.dashboard.end(), "ended"),
    ],
)
def test_an_old_rate_is_never_shown(feed, spoil, reason):
    for bpm in (80, 60, 70):
        feed.add(("rate", bpm))
    assert feed.shows("rate", "withheld") == (70, None)
    spoil(feed)
    assert feed.shows("rate", "withheld", "lowest", "highest") == (None, reason, 60, 80)


def test_long_stretches_are_not_silence_but_empty_ones_are(feed):
    feed.add(length=625)
    feed.now = 4
    assert feed.shows("link") == "live"
    feed.now = 6
    feed.add(lost=50, ecg=np.full(125, np.nan))
    assert feed.shows("link") == "silent"


def test_the_end_of_an_alert_may_be_lost(feed):
    feed.play(20)
    feed.add(("lead_off", "negative"), ("stopped", "button"))
    feed.play(4)
    assert feed.shows("link", "lead_off", "breathing") == ("live", "negative", None)
    feed.add(("rate", 66))
    assert feed.shows("lead_off", "rate", "breathing") == (None, 66, None)


def test_loss_does_not_pass_for_compression(feed):
    feed.play(3)
    feed.play(2, lost=25)
    assert feed.shows("ratio", "loss", "packets_per_s") == (1, 0.2, 100)
    feed.add(mode="rice", signal_bytes=400)
    assert feed.shows("ratio", "estimate") == (2.5, None)


def ask(url, path, method="GET", **headers):
    connection = HTTPConnection(urlsplit(url).netloc)
    try:
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.headers, answer.read()
    finally:
        connection.close()


def test_the_server_only_shows_and_only_here(feed):
    with serve(feed.dashboard) as url:
        port = urlsplit(url).port
        assert urlsplit(url).hostname == "127.0.0.1"
        assert "default-src 'none'" in ask(url, "/")[1]["Content-Security-Policy"]
        assert json.loads(ask(url, "/state.json", Host=f"localhost:{port}")[2])["link"] == "waiting"
        for host in ("other.example", f"127.0.0.1.example:{port}", ""):
            assert ask(url, "/state.json", Host=host)[0] == 403
        assert ask(url, "/state.json", "POST")[0] == 501
        assert ask(url, "/server.py")[0] == 404
        with pytest.raises(InputError, match=f"port {port} is in use"), serve(feed.dashboard, port):
            pass
    with pytest.raises(InputError, match="no port 70000"), serve(feed.dashboard, 70000):
        pass


@pytest.fixture
def page(browser, feed):
    page, trouble = browser.new_page(viewport={"width": 1000, "height": 900}), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    with serve(feed.dashboard) as url:
        page.on("request", lambda request: request.url.startswith((url, "data:")) or trouble.append(request))
        page.goto(url)
        yield page
        page.close()
    assert trouble == []


def reads(page, **texts):
    for name, text in texts.items():
        expect(page.locator("#" + name.replace("_", "-"))).to_have_text(text)


def test_the_page(page, feed):
    reads(page, link="Waiting for a signal", rate="--", markers="none")
    feed.play(20, ("rate", 58), ("acceleration_z", 1))
    feed.add(("marker", 1), ("battery", 3.912), ("temperature", 36.5), ("refused", HOSTILE))
    feed.play(1, lost=50, ecg=np.full(125, np.nan))
    feed.play(3, ("rate", 72), ("acceleration_z", 1))
    reads(page, link="Live", rate="72", lowest="58", highest="72", breathing="15", activity="0")
    reads(page, markers="1 (at 0:20)", battery="3.91 V", temperature="36.5 °C, 97.7 °F", mode="raw", gain="6")
    reads(page, ratio="1.0", loss="4.1 % (100 of 2450 packets)", command=f"{HOSTILE}: refused")
    reads(page, estimate="An estimated 73 hours at 5.8 mA")
    assert "not a medical device" in page.inner_text("footer") and page.get_by_role("alert").count() == 0

    feed.add(("lead_off", "positive"))
    expect(page.get_by_role("alert")).to_have_text("Lead off: check the positive electrode")
    reads(page, rate="--", withheld="lead off", breathing="--")
    feed.add(("lead_on", ""), ("rate", 75))
    reads(page, lead_off="", rate="75")
    feed.now = 10
    reads(page, link="The link is silent", rate="--", activity="--")
    feed.add(("stopped", HOSTILE))
    feed.dashboard.end()
    reads(page, link=f"The link has ended: {HOSTILE}")
    assert page.locator("img").count() == 0

    page.wait_for_function("() => playhead === state.end_s")
    line, marker, gap = (page.locator("#trace").evaluate(COLUMNS, colour) for colour in (BLUE, ORANGE, PINK))
    a_second = (page.locator("#trace").bounding_box()["width"] - 36) / 10
    assert marker[0] == pytest.approx(36 + 4 * a_second, abs=2)
    assert [gap[0], gap[-1]] == pytest.approx([36 + 4.5 * a_second, 36 + 5.5 * a_second], abs=2)
    assert len(line) > 8 * a_second and not set(line) & set(gap[2:-2])
    assert len(page.locator("#respiration").evaluate(COLUMNS, GREEN)) > 500

    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_node_without_respiration_says_so_and_draws_no_line(page, feed):
    feed.play(20, ("rate", 58), respiration=np.zeros(125))
    reads(page, rate="58", breathing="--", breathing_note="no respiration signal")
    expect(page.locator("#respiration")).to_be_hidden()
    feed.play(2, ("rate", 58))
    reads(page, breathing_note="no steady breaths found")
    expect(page.locator("#respiration")).to_be_visible()


def test_a_lump_scrolls_in_by_small_steps(page, feed):
    feed.play(5)
    reads(page, link="Live")
    # Frames are stepped by hand, so that a busy machine changes nothing.
    steps = page.evaluate("""() => {
      [drawn, playhead] = ["yes", 4];
      return Array.from({ length: 600 }, (_, frame) => {
        if (frame % 30 === 0) [state.end_s, state.age_s, stateAt] = [5 + frame / 60, 0, frame * 1000 / 60];
        const before = playhead;
        advance(frame * 1000 / 60, 1 / 60);
        return 60 * (playhead - before);
      });
    }""")
    assert 0.8 < min(steps) < max(steps) < 1.2


def test_the_rate_goes_when_the_receiver_does(browser, feed):
    feed.add(("rate", 72))
    with browser.new_page() as page, serve(feed.dashboard) as url:
        page.goto(url)
        reads(page, rate="72")
        page.route("**/state.json", lambda route: route.abort())
        reads(page, rate="--", link="The receiver has ended or does not answer")
