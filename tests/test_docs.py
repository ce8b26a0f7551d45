"""What the manual shows is what the product does."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from cli.running import run

import beamcast
from beamcast._frontends.cli import COMMANDS
from beamcast._methods import methods_for
from beamcast._model.options import FEATURES

ROOT = Path(__file__).parents[1]
PUBLIC = [getattr(module, name) for module in (beamcast, beamcast.plots) for name in module.__all__]
FUNCTIONS = list(filter(inspect.isfunction, PUBLIC))
every_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("[de]*/*.md"))], ids=lambda p: p.relative_to(ROOT).as_posix()
)


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [text for marked, text in found if marked == language]


def assert_prints_what_it_shows(text, name, names):
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_examples_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_prints_what_it_shows("\n".join(blocks(ROOT / page, "pycon")), page, {})
    for command in re.findall(r"^python3 run.py beamcast (.*)", "".join(blocks(ROOT / page, "sh")), re.MULTILINE):
        assert run(*shlex.split(command)).status == 0


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_the_reference_is_whole_and_its_examples_run(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    assert re.findall(r"^(\w+):$", text, re.MULTILINE) == ["Args", "Returns", "Raises", "Example"]
    described = re.findall(r"^    \**(\w+): ", text.partition("\nArgs:")[2].partition("\nReturns:")[0], re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)
    assert_prints_what_it_shows(text, function.__name__, {function.__name__: function})


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@every_page
def test_commands_paste_into_every_shell(page):
    unmarked = [text for text in blocks(page, "") if text.startswith("beamcast ")]
    assert not re.findall(r".*(?:#|&&|'|\\$).*", "".join(blocks(page, "sh") + unmarked), re.MULTILINE)


def test_the_flags_in_the_manual_exist():
    pages = [page for page in ROOT.glob("docs/*.md") if page.stem not in ("benchmarks", "development")]
    lines = [line for page in pages for line in page.read_text("utf-8").splitlines() if not line.startswith("dask ")]
    flags = re.compile(r"(?<![\w-])--[a-z][\w-]*")
    known = {flag for command in COMMANDS for flag in flags.findall(run(command, "--help").out)}
    assert {flag for line in lines for flag in flags.findall(line)} - known == {"--extra", "--no-dev"}  # which are uv's


def test_the_deepmimo_recipe_gives_the_link_budget(tmp_path, monkeypatch):
    """One path of -100 dB under noise of -94 dBm needs 6 dBm. DeepMIMO spreads its power over 512 subcarriers."""
    monkeypatch.chdir(tmp_path)
    page, channel = ROOT / "docs" / "files.md", np.full((2000, 1, 1, 1), np.sqrt(1e-10 / 512), dtype=np.complex64)
    (saving,) = [text for text in blocks(page, "python") if "compute_channels" in text]
    (command,) = [text for text in blocks(page, "sh") if "deepmimo.npy" in text]
    for returned in (channel, [channel, 2 * channel]):
        exec(saving, {"np": np, "dataset": Mock(**{"compute_channels.return_value": returned})})
        power = run(*shlex.split(command)[1:], "--json").record["power"]
        assert 10 * np.log10(power) + 30 == pytest.approx(6.0, abs=0.05)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_the_matlab_recipe_never_loads_an_earlier_answer(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    recipe = blocks(ROOT / "docs" / "files.md", "matlab")[0]
    for channel, succeeds in (("[1 2i; 3 4]", True), ("[1 0; 3 0]", False)):
        words = ["octave", "--no-gui", "--norc", "--eval", f"H = {channel};\n{recipe}"]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert (done.returncode == 0, "ans = 1" in done.stdout) == (succeeds, succeeds)


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert all(each.__doc__ for each in PUBLIC)
    assert set(re.findall(r"^\.\. auto(?:function|class|exception):: (\w+)", reference, re.MULTILINE)) == {
        *beamcast.__all__
    }


def test_the_over_the_air_recipe_gives_the_simulated_error():
    rng, uplink, noise, P = np.random.default_rng(0), beamcast.rayleigh(4, 9, 0).T, 0.01, np.linspace(0.5, 2, 9)
    result = beamcast.solve(uplink.conj().T, snr=1 / P)
    scales = 1 / (result.w.conj() @ uplink)
    assert np.all(np.abs(scales) ** 2 <= P)
    values = rng.normal(size=(9, 100_000))
    y = uplink @ (scales[:, None] * values) + rng.normal(size=(4, 200_000)).view(complex) * np.sqrt(noise / 2)
    error = np.mean(np.abs(result.w.conj() @ y - values.sum(axis=0)) ** 2)
    assert error == pytest.approx(noise * result.power, rel=0.02)


def what_goes_together():
    """The table in docs/problems.md, from what the bounds and methods declare."""

    def methods(*features):
        return list(methods_for(frozenset(features)))

    def partner(name, other):
        lost = [each for each in methods(name) if each in methods(other) and each not in methods(name, other)]
        return f"`{other}`" + "".join(f" (not by {each})" for each in lost)

    rows = [("option", "goes with", "methods"), ("---",) * 3]
    for name in FEATURES:
        partners = [partner(name, other) for other in FEATURES if other != name and methods(name, other)]
        own = ", ".join(methods(name)).replace("multibeam", "its own")
        rows.append((f"`{name}`", ", ".join(partners) or "none", own))
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def test_the_table_of_what_goes_together_follows_the_declarations():
    assert what_goes_together() in (ROOT / "docs" / "problems.md").read_text("utf-8"), what_goes_together()
