"""What the README and the docs name exists. `make bench ONLY=manual` runs their commands."""

import gc
import pkgutil
import re

import pytest
import typer

from bench.__main__ import SECTIONS
from bench.doc_cores import FOLDER, with_fresh_cores
from bench.doc_tables import PAGES, ROOT, with_fresh_tables
from bench.results import load_results
from bench.training.__main__ import PARTS
from bench.verification.manual import blocks
from pulsegate.cli import app
from pulsegate.export.interface import described_ports
from pulsegate_tb.catalogue import CORES

COMMANDS = typer.main.get_command(app).commands
EVERYTHING = "\n".join(page.read_text() for page in PAGES)
SOURCE_ROOTS = [ROOT / name for name in ("", "pulsegate", "models", "hdl", "tb")] + [
    *ROOT.glob("*/pulsegate_*/")
]
WRITTEN_BY_THE_READER = {"dsp/peak_hold.py", "pulsegate/sensing/base/matching.py"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def options_of(name):
    names = (
        option for parameter in COMMANDS[name].params for option in parameter.opts + parameter.secondary_opts
    )
    return {option for option in names if option[0] == "-"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def source_paths(text):
    """Whatever starts in a folder of the repository, and a file or folder that is named from within a package."""
    text = re.sub(r"\]\([^)]*\)|https?://\S+|<!--.*?-->", "", text)
    folders = "pulsegate|models|hdl|tb|tests|bench|docs|constraints|examples|\\.ci"
    paths = {path.rstrip(".") for path in re.findall(r"(?<![\w./-])[\w.-]+/[\w./*-]*", text)}
    return {path for path in paths if re.match(rf"({folders})/|.*(\.py|\.cpp)$", path)} | {
        *re.findall(r"`(\w+(?:/\w+)*/)`", text)
    }


@each_page
def test_source_paths_exist(page):
    paths = source_paths(page.read_text()) - WRITTEN_BY_THE_READER
    assert sorted(path for path in paths if not any(any(root.glob(path)) for root in SOURCE_ROOTS)) == []


@each_page
def test_dotted_names_exist(page):
    for name in re.findall(r"`(pulsegate(?:_models|_hdl|_tb)?(?:\.\w+)+)`", page.read_text()):
        assert pkgutil.resolve_name(name)


@each_page
def test_commands_and_their_options_exist(page):
    text = page.read_text()
    for name, rest in re.findall(r"(?:^|`)pulsegate ([a-z]+)([^`#\n]*)", text, re.MULTILINE):
        assert set(re.findall(r"(?<= )--?[a-z][-a-z]*", rest)) <= options_of(name), (name, rest)
    for target, only in re.findall(
        r"(?:^|`)make ([a-z-]+)(?=`|  | ONLY|$)(?: ONLY=(\w+|\"[^\"]+))?", text, re.MULTILINE
    ):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
        assert set(only.strip('"').split()) <= {
            "NAME",
            *{"bench": SECTIONS, "train": PARTS}.get(target, CORES),
        }


@each_page
def test_tables_are_those_of_the_results_file_and_the_catalogue(page):
    text = page.read_text()
    assert text == with_fresh_cores(with_fresh_tables(text, load_results())), (
        "run `python -m bench.doc_tables`"
    )


def test_the_readmes_headline_figures_are_those_of_the_results_file():
    results = load_results()

    def figure(table, column, *row):
        (found,) = (cells for cells in results[table].rows if tuple(cells[: len(row)]) == row)
        return found[results[table].header.index(column)]

    def cells(core):
        return f"{figure('size/table', 'Logic cells', core):,}"

    slope, rice, range_ = (figure("lossless/mitdb", "ratio", codec) for codec in ("slope", "rice", "range"))
    prd = float(figure("sensing/table", "best: PRD (mean removed), %", 4).split()[0])
    phrases = [
        f"| {cells('estimator')}, or {cells('estimator, lean')} in",
        f"| {cells('rhythm')} |",
        f"| {cells('monitor')}, or {cells('monitor, classic')} with",
        f"| {cells('slope')}, {cells('rice')} and {cells('range')} |",
        f"{slope:.2f}, {rice:.2f} and {range_:.2f} times smaller",
        f"| {cells('wavelet')} | MIT-BIH becomes {figure('wavelet/mitdb', 'Ratio in bits', 'default'):.1f} times",
        f"of {figure('wavelet/mitdb', 'PRD, %', 'default'):.1f} %. |\n| [Compressed",
        f"| {cells('cs-encoder')} |",
        f"of {prd:.1f} %",
        f"| {cells('node')} |",
        f"in {figure('node/modes', 'Packets/s', 'rice', 'BIDMC'):.0f} packets",
    ]
    readme = (ROOT / "README.md").read_text()
    assert [phrase for phrase in phrases if phrase not in readme] == []


@pytest.mark.parametrize("name", CORES)
def test_each_core_has_the_same_parts_in_the_same_order(name):
    (text,) = (text for page in FOLDER.glob("*.md") if f"<!-- core: {name} -->" in (text := page.read_text()))
    sections = re.split(r"^#+ (.*)\n", text.partition(f"<!-- core: {name} -->")[2], flags=re.MULTILINE)
    assert sections[1:9:2] == ["Ports", "Parameters", "Timing", "Limits"]
    assert all(body.replace("<!-- end -->", "").strip() for body in sections[2:10:2])
    assert not re.search(r"\|\s+\|$", sections[2] + sections[4], re.MULTILINE), "a meaning is missing"
    ports = re.findall(r"^\| `(\w+)` \|", sections[2], re.MULTILINE)
    own = [port.name for port in described_ports(CORES[name])[2:]]
    assert ports == [port for port in own if not port.endswith(("_valid", "_ready"))], "a row for each port"


@each_page
def test_a_blank_line_ends_each_table(page):
    assert not re.search(r"^\|.*\|\n[^|\n]", page.read_text(), re.MULTILINE), "or the text becomes a row"


def test_every_option_core_and_page_is_in_the_manual():
    named = {"--output", *re.findall(r"(?<![\w-])--?[a-z][-a-z]*", EVERYTHING)}
    assert [(name, option) for name in COMMANDS for option in options_of(name) - named] == []
    for listing in ("results/verification.md", "results/size-and-speed.md"):
        text = (ROOT / "docs" / listing).read_text()
        assert [name for name in CORES if not re.search(rf"[`| ]{name}[`, ]", text)] == [], (
            f"these cores must be named in docs/{listing}"
        )
    linked = {(page.parent / path).resolve() for page in PAGES for path, _ in links(page) if path}
    assert [page for page in PAGES[1:] if page.resolve() not in linked] == [], "no page links to these"


@pytest.mark.filterwarnings("ignore:.*created but never used")
def test_the_python_page_runs():
    examples = blocks(ROOT / "docs" / "reference" / "python.md", "python")
    assert examples
    for _, text in examples:
        exec(text, {})
    gc.collect()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_commands_speak_alike(name):
    assert "-o" in options_of(name) or name == "gesture", "which writes no file"
    for parameter in COMMANDS[name].params:
        if "--set" in parameter.opts:
            core = re.search(r"`pulsegate export (\S+)` lists the parameters", parameter.help)[1]
            assert core in {*CORES, "CORE", "CODEC"}


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_h_is_short_for_help(cli, command):
    outcome = cli(*command, "-h")
    assert outcome.status == 0 and outcome == cli(*command, "--help")
