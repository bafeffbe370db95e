"""The docs' commands run, their output is real, and no key or option is left out."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import fields

import varcli
from tests.command_reference import PAGE, commands, reference
from tests.support import ROOT
from varcli.estimators.registry import load_estimator, method_names
from varcli.inputs.convert import Located, fields_of
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.settings import keys as settings

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# The jq package holds the real jq library, but no command.
JQ = f"""#!{sys.executable}
import json, sys, jq
for each in jq.compile(sys.argv[-1]).input_text(sys.stdin.read()):
    print(each if "-r" in sys.argv and isinstance(each, str) else json.dumps(each))
"""


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(language):
    return [
        pytest.param(block, id=f"{page}-{at}")
        for page in PAGES
        if page != "tutorial"  # its steps build on each other, so it has a test of its own
        for at, block in enumerate(re.findall(rf"(?ms)^```{language}\n(.*?)^```", text(page)))
    ]


@pytest.fixture
def shell(cli, tmp_path):
    """Runs a line as cron would, in a folder where `varcli init` has been."""
    assert cli("init").code == 0
    for name in ("bin", "funds"):
        (tmp_path / name).mkdir()
    (tmp_path / "bin" / "jq").write_text(JQ)
    (tmp_path / "bin" / "varcli").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m varcli "$@"\n')
    for tool in (tmp_path / "bin").iterdir():
        tool.chmod(0o755)
    for name in "AB":
        fund = f"name: {name}\ndata: ../us_stocks.csv\npositions: [{{asset: KO, value: 100}}]\n"
        (tmp_path / "funds" / f"{name}.yaml").write_text(fund)
    environment = {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.defpath}", "HOME": str(tmp_path), "LC_ALL": "C.UTF-8"}
    return lambda line: subprocess.run(line, shell=True, env=environment, capture_output=True, encoding="utf-8")


def shows(shown, printed):
    """Whether the lines shown are those printed. A line of "..." stands for any number of lines."""
    pattern = "".join(r"(?:.*\n)*?" if line == "..." else re.escape(line) + r"\n" for line in shown.splitlines())
    return re.fullmatch(pattern, printed) is not None


def run_console_block(shell, block):
    """A line after "$ " is a command, and what follows is its output. A block without "$ " is all commands."""
    if not block.startswith("$ "):
        for line in block.splitlines():
            done = shell(line)
            assert done.returncode == 0, done.stderr
        return
    for step in re.split(r"(?m)^\$ ", block)[1:]:
        line, _, shown = step.partition("\n")
        done = shell(line)
        assert done.returncode == 0, done.stderr
        assert shows(shown, done.stdout), f"{line} printed:\n{done.stdout}"


def test_shown_output_must_match_in_full_and_in_order():
    assert shows("a\n...\nd\n", "a\nb\nc\nd\n")
    assert not shows("a\nd\n", "a\nb\nd\n")
    assert not shows("a\n", "a\nb\n")
    assert not shows("...\nd\n...\na\n", "a\nd\n")


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_run_and_print_what_is_shown(shell, block):
    run_console_block(shell, block)


def test_the_tutorial_runs_from_start_to_end(shell):
    for name in ("portfolio.yaml", "us_stocks.csv"):
        os.remove(name)
    steps = re.findall(r"(?ms)(?:as `([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", text("tutorial"))
    for file, language, block in steps:
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "crontab":
            shutil.rmtree("reports")
            done = shell(block.split(maxsplit=5)[5].replace("$HOME/risk", "$HOME"))
            assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
        else:
            assert language == "console"
            run_console_block(shell, block)
    assert sorted(os.listdir("reports")) == ["2022-12-28.html", "2022-12-28.json"]


@pytest.mark.parametrize("block", blocks("crontab"))
def test_the_crontab_line_is_silent_until_a_breach(shell, block):
    line = block.split(maxsplit=5)[5]
    done = shell(line)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "") and "%" not in line
    assert sorted(os.listdir("reports")) == ["2022-12-28.html", "2022-12-28.json"]
    Path("portfolio.yaml").write_text(Path("portfolio.yaml").read_text().replace("max: 5%", "max: 1%"))
    done = shell(line)
    assert done.returncode == 3 and len(done.stderr.splitlines()) == 1 and "breach" in done.stderr


@pytest.mark.parametrize("block", blocks("yaml"))
def test_portfolios_open(cli, write, block):
    shutil.copytree(ROOT / "sample_data", ".", dirs_exist_ok=True)
    shutil.copy("ecb_rates.csv", "euro_rates.csv")
    outcome = cli("optimize" if "optimize:" in block else "report", write("p.yaml", block))
    assert outcome.code == 0, outcome.err


def test_the_plugin_shown_is_the_one_that_is_installed():
    (plugin,) = re.findall(r"(?ms)^```python\n(.*?)^```", text("plugins"))
    assert plugin == (ROOT / "docs" / "plugin-example" / "varcli_laplace.py").read_text()


PRINTED_BY_EXAMPLES = ["es_contribution", "limit", "after", "Exposure"]


@pytest.mark.parametrize(
    ("example", "printed"),
    list(zip(re.findall(r"(?ms)^```python\n(.*?)^```", text("python")), PRINTED_BY_EXAMPLES, strict=True)),
    ids=["first", "mapping", "trades", "backtests"],
)
def test_the_python_examples_run(cli, capsys, example, printed):
    cli("init")
    exec(example, {})
    assert printed in capsys.readouterr().out


def test_the_command_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run: make docs"


@pytest.mark.parametrize("name", commands())
def test_each_help_has_an_example(cli, name):
    assert re.search(rf"Examples?:\n +varcli {name}", cli(name, "--help").out)


def test_every_key_is_documented():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    types = [kind for _, kind in inspect.getmembers(settings, inspect.isclass) if issubclass(kind, Located)]
    keys = {key for kind in [*types, *map(load_instrument, instrument_names())] for key in fields_of(kind)}
    assert len(keys) > 100
    assert not {key for key in keys | {*instrument_names()} if not re.search(rf"`{key}[`:]|\b{key}: ", manual)}


@pytest.mark.parametrize("name", method_names())
def test_every_method_and_option_is_documented(name):
    (row,) = re.findall(rf"(?m)^\| `{name}` \|.*", text("methods").partition("## Horizons")[0])
    assert not [each.name for each in fields(load_estimator(name)) if f"`{each.name}`" not in row]


def test_every_public_name_is_documented():
    assert not [name for name in varcli.__all__ if f"| `{name}` |" not in text("plugins") + text("python")]


def test_the_map_of_the_source_is_current():
    package = ROOT / "varcli"
    paths = re.findall(r"`(\w+/[\w/.]*)`", text("architecture"))
    assert len(paths) > 20
    assert not [path for path in paths if not (package / path).exists() and not (ROOT / path).exists()]
    layers = {path.parent.name for path in package.glob("*/__init__.py")}
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", text("architecture"))) == layers


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8")) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings]
