"""What the README and the docs name exists. `make bench ONLY=manual` runs their commands."""

import gc
import re

import pytest
import typer

from bench.__main__ import SECTIONS
from bench.doc_tables import PAGES, ROOT, with_fresh_tables
from bench.results import load_results
from bench.verification.manual import blocks
from pulsegate.cli import app
from pulsegate_tb.catalogue import CORES

COMMANDS = typer.main.get_command(app).commands
EVERYTHING = "\n".join(page.read_text() for page in PAGES)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def options_of(name):
    return {option for parameter in COMMANDS[name].params for option in parameter.opts if option[0] == "-"}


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


@each_page
def test_commands_and_their_options_exist(page):
    text = page.read_text()
    for name, rest in re.findall(r"(?:^|`)pulsegate ([a-z]+)([^`#\n]*)", text, re.MULTILINE):
        assert set(re.findall(r"(?<= )--?[a-z][-a-z]*", rest)) <= options_of(name), (name, rest)
    for target, only in re.findall(
        r"(?:^|`)make ([a-z-]+)(?=`|  | ONLY|$)(?: ONLY=(\w+|\"[^\"]+))?", text, re.MULTILINE
    ):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
        assert set(only.strip('"').split()) <= set(SECTIONS if target == "bench" else CORES)


@each_page
def test_tables_of_figures_are_those_of_the_results_file(page):
    text = page.read_text()
    assert text == with_fresh_tables(text, load_results()), "run `python -m bench.doc_tables`"


def test_every_option_core_and_page_is_in_the_manual():
    named = {"--output", *re.findall(r"(?<![\w-])--?[a-z][-a-z]*", EVERYTHING)}
    assert [(name, option) for name in COMMANDS for option in options_of(name) - named] == []
    for listing in ("cores/README.md", "verification.md", "mutation.md", "size.md"):
        text = (ROOT / "docs" / listing).read_text()
        assert [name for name in CORES if not re.search(rf"[`| ]{name}[`, ]", text)] == [], (
            f"these cores need a row in docs/{listing}"
        )
    linked = {(page.parent / path).resolve() for page in PAGES for path, _ in links(page) if path}
    assert [page for page in PAGES[1:] if page.resolve() not in linked] == [], "no page links to these"


@pytest.mark.filterwarnings("ignore:.*created but never used")
def test_the_python_page_runs():
    examples = blocks(ROOT / "docs" / "python.md", "python")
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
