"""The manual agrees with the product."""

import re
import tomllib
from pathlib import Path

import pytest

import sweep
from sweep.study.keys import key
from tests import study_reference
from tests.small_study import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def test_the_generated_tables_are_current():
    for page, text in study_reference.pages().items():
        assert page.read_text("utf-8") == text, "run: python -m tests.study_reference"


def test_the_equations_name_every_rule_and_no_other():
    from solvers.models.solving import RULES

    text = (ROOT / "docs/equations.md").read_text("utf-8")
    assert not [rule.__name__ for rule in RULES if f"`{rule.__name__}`" not in text]
    code = "".join(file.read_text("utf-8") for file in ROOT.glob("solvers/models/*.py"))
    named = re.findall(r"\| `(\w+)` \|$", text, re.MULTILINE)
    assert not [name for name in named if not re.search(rf"def {name}\(|\.{name} =", code)]


@every_page
def test_links_lead_to_headings(page):
    for file, anchor in re.findall(r"\]\(([\w/.-]*)#([^)]+)\)", page.read_text("utf-8")):
        text = (page.parent / file if file else page).read_text("utf-8")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
        assert anchor in anchors, f"{file}#{anchor}"


@every_page
def test_links_and_named_files_exist(page):
    text = page.read_text("utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    code = re.findall(r"`((?:sweep|solvers|scenario_gen|clusters|tests)/[\w/.-]*)[`:]", text)
    modules = re.findall(r"python -m (tests[\w.]+\w)", text)
    missing = [file for file in [*links, *(ROOT / name for name in code)] if not file.exists()]
    missing += [name for name in modules if not list(ROOT.glob(name.replace(".", "/") + "*"))]
    assert not missing


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\((docs/[\w-]+\.md)\)", PAGES[0].read_text("utf-8"))
    assert {ROOT / name for name in listed} == set(PAGES[1:])


def test_the_readmes_study_is_valid(tmp_path):
    sweep.init("basic", tmp_path)
    (study,) = re.findall(r"```toml\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)
    (tmp_path / "study.toml").write_text(study, "utf-8")
    checked = cli("check", tmp_path / "study.toml")
    assert checked.exit_code == 0 and "Cases:  48," in checked.stdout


@every_page
def test_the_examples_use_keys_that_exist(page):
    def walk(parent, table):
        for name, value in table.items():
            found = key(f"{parent}.{name}".lstrip("."))
            if isinstance(value, dict) and (found.table or found.entries):
                walk(found.name, value)

    for example in re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        table = tomllib.loads(example)
        walk("" if example.startswith("[") else "prices", table)
