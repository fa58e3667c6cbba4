"""The manual's Python snippets, and its `branchwork` commands."""

import re
import shlex
import subprocess

import pytest
from conftest import COMMAND, ROOT


def snippets(language):
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
        ):
            yield pytest.param(code, id=f"{page.name} {number + 1}")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("code", list(snippets("python")))
def test_a_python_snippet_runs(code, cluster):
    assert "assert " in code, "a snippet has to show its result"
    exec(code.replace("127.0.0.1:7070", cluster), {})  # noqa: S102


@pytest.mark.parametrize(
    "code", [code for code in snippets("sh") if re.search("^branchwork ", code.values[0], re.MULTILINE)]
)
def test_a_command_runs(code, cluster):
    """The tests' cluster stands in for the page's, and examples for its models. Servers only have their flags checked."""
    for name, example in {
        "model.mps": "depots",
        "MODEL": "depots",
        "monday.mps": "workshop",
        "tuesday.mps": "workshop",
    }.items():
        subprocess.run([COMMAND, "convert", f"examples/{example}.lp", name, "--format", "mps"], check=True)
    for line in re.findall("^branchwork (.*)", code, re.MULTILINE):
        arguments = shlex.split(line.split(" >")[0].replace("127.0.0.1:7070", cluster), comments=True)
        extra = ["--help"] if arguments[0] in ("coordinator", "worker") else []
        done = subprocess.run([COMMAND, *arguments, *extra], capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
