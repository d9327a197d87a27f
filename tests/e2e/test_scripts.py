"""The scripts on a system that has no apt."""

import os
import shutil
import subprocess

import pytest

from harness.paths import ROOT
from harness.process import program


@pytest.mark.parametrize(("command", "package"), [(["run"], "librdkafka-dev"), (["test", "unit"], "libcmocka-dev")])
def test_they_name_the_packages_and_go_on_to_build(tmp_path, command, package):
    scripts = shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("dirname", "realpath", "nproc", "grep", "sort", "mktemp", "cat", "rm"):
        (tmp_path / name).symlink_to(program(name))
    environment = os.environ | {"PATH": str(tmp_path)}
    done = subprocess.run(
        [scripts / command[0], *command[1:]], env=environment, capture_output=True, text=True, check=False
    )
    advice, attempt, _ = done.stderr.partition("cmake: command not found")
    assert "not Debian-based" in advice and package in advice
    assert attempt and done.returncode
