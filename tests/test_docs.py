import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

import polyabsorb as pa
from polyabsorb.cli.main import app
from polyabsorb.runtime.limits import MAX_MEMORY

ROOT = Path(__file__).parent.parent
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = [*MANUAL, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def text_of(folder):
    return "".join(path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py"))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data" / "samples", tmp_path / "data" / "samples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, scratch):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "python")), {}, page.name, None, 0
    )
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name
)
def test_console_examples(page, scratch, cli):
    """The lines under a command are an excerpt of what it prints."""
    for example in re.split(r"^\$ polyabsorb ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, *shown = example.splitlines()
        run = cli(*shlex.split(command))
        assert run.status == 0, (command, run.err)
        assert [line for line in shown if line not in run.out.splitlines()] == [], command


def test_every_option_in_the_manual_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for c in commands for p in c.params for flag in p.opts + p.secondary_opts}
    manual = "".join(page.read_text(encoding="utf-8") for page in MANUAL)
    named = set(re.findall(r"`(--[a-z][a-z-]*)", manual))
    assert len(named) > 50 and named - flags == set()


def test_the_readme_shows_what_its_first_command_prints(cli):
    (command,) = re.findall(r"bin/polyabsorb (.*)", blocks(PAGES[0], "sh")[0])
    assert cli(*shlex.split(command)).out.startswith(blocks(PAGES[0], "text")[0])


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_table_of_limits_is_complete_and_right():
    coded = re.findall(r'Limit\(\s*"([a-z-]+)",\s*([\d_]+)', text_of("polyabsorb"))
    stated = re.findall(
        r"`(max-[a-z-]+)`[ †]*\| ([\d,]+)", (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    )
    assert coded and sorted(stated) == sorted((name, f"{int(most):,}") for name, most in coded)


def test_the_memory_limit_is_stated():
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    assert f"`{MAX_MEMORY.name}`" in page and f"`{MAX_MEMORY.variable}`" in page
    assert f"{MAX_MEMORY.default // 10**9} GB" in page


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert [name for name in pa.__all__ if f"`{name}`" not in reference] == []


def test_the_table_of_the_paper_names_real_functions_and_tests():
    page, tests = (ROOT / "tests/README.md").read_text(encoding="utf-8"), text_of("tests")
    rows = re.findall(r"\| `(\w+)` \| `(\w+)` \|", page)
    assert len(rows) > 15
    assert [row for row in rows if row[0] not in pa.__all__ or f"def {row[1]}(" not in tests] == []


def test_every_printed_method_is_explained():
    code = text_of("polyabsorb/minimal") + text_of("polyabsorb/cylinders")
    methods = re.findall(r'^ *(?:method|METHOD|BY_[A-Z]+) = "(.+)"$', code, re.M)
    manual = "".join(page.read_text(encoding="utf-8") for page in MANUAL)
    assert methods and [method for method in methods if f"| {method} |" not in manual] == []
