"""What a user gets from a clone of the last commit: `cmake --install` and the .deb, with the checkout gone."""

import os
import re
import shutil
import subprocess

import pytest

from harness.paths import ROOT
from harness.process import Process, free_port, open_url, program, require

pytestmark = pytest.mark.timeout(900)

COMPLETE = 'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _ribtide; printf "%s\\n" "${COMPREPLY[@]}"'


def output(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Holds prefix/ from `cmake --install`, ribtide.deb, and deb/ unpacked from that."""
    require((ROOT / ".git").exists(), "this is not a git checkout")
    program("dpkg-shlibdeps")
    folder = tmp_path_factory.mktemp("package")
    clone, build = folder / "clone", folder / "clone/build"
    output("git", "clone", "--depth=1", ROOT.as_uri(), clone)
    # Without optimisation, which would only make the test slower.
    output("cmake", "-S", clone, "-B", build, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=None")
    output("cmake", "--build", build, "--target", "package")

    install = ("cmake", "--install", build, "--prefix", folder / "prefix")
    output(*install)
    with (folder / "prefix/etc/ribtide/ribtide.conf").open("a") as config:
        config.write("# an operator's note\n")
    output(*install)

    (package,) = build.glob("ribtide_*.deb")
    package.rename(folder / "ribtide.deb")
    shutil.rmtree(clone)
    output("dpkg-deb", "--raw-extract", folder / "ribtide.deb", folder / "deb")
    return folder


@pytest.fixture(scope="module")
def ribtide(made):
    return made / "deb/usr/bin/ribtide"


@pytest.fixture(scope="module")
def flags(ribtide):
    """The flags of each command, from --help."""
    commands = set(re.findall(r"^  ([a-z-]+)  ", output(ribtide, "--help"), re.MULTILINE))
    assert commands >= {"serve", "replay", "demo"}
    helps = {command: output(ribtide, command, "--help") for command in commands}
    found = {command: set(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)) for command, text in helps.items()}
    assert found["serve"] >= {"--listen", "--config", "--stall-after"}
    return found


@pytest.mark.parametrize("prefix", ["prefix", "deb/usr"])
def test_the_installed_program_runs_its_demo(made, prefix, tmp_path):
    port = free_port()
    listeners = ["--listen", f"127.0.0.1:{free_port()}", "--http", f"127.0.0.1:{port}"]

    def get(path):
        with open_url(f"http://127.0.0.1:{port}{path}") as answer:
            return answer.read().decode()

    with Process([made / prefix / "bin/ribtide", "demo", *listeners], tmp_path / "log", cwd=tmp_path) as demo:
        demo.wait_for_port(port)
        assert "<html" in get("/")
        demo.wait_until(lambda: "window_id" in get("/api/v1/windows"), "a window")
        assert demo.stop() == 0


def test_the_package_depends_on_every_library_that_it_links(made, ribtide):
    depends = output("dpkg-deb", "--field", made / "ribtide.deb", "Depends")
    packages = {entry.split()[0] for entry in depends.split(",") if "|" not in entry}
    libraries = re.findall(r"NEEDED +(\S+)", output("objdump", "-p", ribtide))
    assert "librdkafka.so.1" in libraries
    provided = {os.path.basename(path) for path in output("dpkg-query", "--listfiles", *packages).splitlines()}
    assert set(libraries) <= provided


def test_the_package_holds_only_root_s_files_in_the_usual_places(made):
    for entry in output("dpkg-deb", "--contents", made / "ribtide.deb").splitlines():
        mode, owner, *_, path = entry.split()
        assert owner == "root/root"
        assert mode in ("-rw-r--r--", "-rwxr-xr-x", "drwxr-xr-x"), entry
        assert re.match(r"\./(etc|usr)/(?!local)", path)


def test_the_configuration_is_valid_and_survives_an_upgrade(made, ribtide):
    assert (made / "deb/DEBIAN/conffiles").read_text() == "/etc/ribtide/ribtide.conf\n"
    assert "OK" in output(ribtide, "check-config", made / "deb/etc/ribtide/ribtide.conf")
    assert (made / "prefix/etc/ribtide/ribtide.conf").read_text().endswith("# an operator's note\n")


def test_the_unit_names_the_installed_paths(made):
    unit = (made / "deb/usr/lib/systemd/system/ribtide.service").read_text()
    assert "ExecStart=/usr/bin/ribtide serve --config /etc/ribtide/ribtide.conf " in unit
    assert "ExecReload=/bin/kill -HUP $MAINPID\n" in unit
    (user,) = re.findall(r"^User=(\w+)$", unit, re.MULTILINE)
    assert (made / "deb/usr/lib/sysusers.d/ribtide.conf").read_text().startswith(f"u {user} ")


def test_systemd_finds_the_unit_sound_and_confined(made):
    analyze, unit = program("systemd-analyze"), made / "prefix/lib/systemd/system/ribtide.service"
    verify = [analyze, "verify", "--man=no", unit]
    verdict = subprocess.run(verify, capture_output=True, text=True, check=False)
    assert verdict.returncode == 0 and "ribtide" not in verdict.stderr, verdict.stderr
    # An exposure of at most 2.0, where an unconfined service has 9.6.
    output(analyze, "security", "--offline=yes", "--threshold=20", unit)


def test_the_manual_page_names_every_command_and_flag(made, flags):
    page = made / "deb/usr/share/man/man1/ribtide.1.gz"
    environment = os.environ | {"LC_ALL": "C", "MANWIDTH": "120"}
    shown = subprocess.run(
        [program("man"), "--warnings", "-l", page], capture_output=True, text=True, env=environment, check=True
    )
    assert shown.stderr == ""
    described = set(re.findall(r"^ {7}(--[\w-]+)", shown.stdout, re.MULTILINE))
    for command, listed in flags.items():
        assert re.search(rf"^ +ribtide {command}\s", shown.stdout, re.MULTILINE)
        assert listed <= described


def test_completion_offers_every_command_and_flag(made, ribtide, flags, tmp_path):
    def offers(*words):
        script = made / "deb/usr/share/bash-completion/completions/ribtide"
        return set(output("bash", "-c", COMPLETE, "bash", script, ribtide, *words, cwd=tmp_path).splitlines()) - {""}

    (tmp_path / "a feed.bmp").touch()
    (tmp_path / "data").mkdir()
    assert offers("") == {*flags, "--help", "--version"}
    for command, listed in flags.items():
        assert offers(command, "--") == listed | {"--help"}
    assert offers("replay", "a") == {"a feed.bmp"}
    assert offers("serve", "--data-dir", "") == {"data"}
    assert offers("serve", "--config", "") == offers("serve", "--jsonl", "") == {"a feed.bmp", "data"}
    assert "lo" in offers("serve", "--tap", "")
    assert offers("serve", "--log-level", "") == {"error", "warning", "info", "debug"}
    assert offers("serve", "--stall-after", "") == set()
