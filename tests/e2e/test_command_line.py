"""Help, usage errors, check-config, and the two files that list every key."""

import configparser
import re
from pathlib import Path

import pytest

from harness.collector import run
from harness.paths import ROOT

COMMANDS = ["serve", "replay", "demo", "status", "check-config", "migrate"]
SECRET = "s3cret-0123456789abcdef"


def printed(*args: str | Path) -> dict[str, str]:
    done = run("check-config", "--print", *args)
    assert done.returncode == 0, done.stderr
    parser = configparser.ConfigParser(interpolation=None, strict=False)
    parser.read_string(done.stdout)
    return {f"{section}.{key}": value for section in parser.sections() for key, value in parser[section].items()}


def test_version_and_overview():
    assert re.fullmatch(r"ribtide \d+\.\d+\.\d+\n", run("--version").stdout)
    overview = run("--help")
    assert overview.returncode == 0
    assert all(f"\n  {command} " in overview.stdout for command in COMMANDS)
    bare = run()
    assert (bare.returncode, bare.stdout, bare.stderr) == (2, "", overview.stdout)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_that_use_its_own_flags(command):
    done = run(command, "--help")
    flags, examples = done.stdout.split("\nExamples:\n")
    assert (done.returncode, done.stderr) == (0, "")
    assert f"ribtide {command}" in examples
    assert set(re.findall(r"--[\w-]+", examples)) <= set(re.findall(r"^  (--[\w-]+)", flags, re.MULTILINE))
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert run("help", command).stdout == done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sevre", "did you mean 'serve'?"),
        ("--listen 127.0.0.1:1", "a command comes before the flags"),
        ("serve --stal-after 5", "did you mean --stall-after?"),
        ("serve --stall-after", "--stall-after needs a value"),
        ("serve --jsonl --http off", "--jsonl needs a value"),
        ("serve --stall-after=soon", "--stall-after: [refresh] stall_after: 'soon' is not a duration"),
        ("serve --set refresh=5", "expected SECTION.KEY=VALUE"),
        ("serve --config /nonexistent.conf", "cannot read /nonexistent.conf: No such file"),
        ("serve feed.bmp", "word 1 after 'serve'"),
        ("check-config --listen 0.0.0.0:11019", "--allow CIDR"),
        ("check-config --listen [::]:11019", "--allow CIDR"),
        ("check-config --proxy-from 127.0.0.1", "--allow CIDR"),
        ("check-config --http 0.0.0.0:8179", "token"),
        ("replay", "needs a file"),
        ("replay feed.bmp --listen 127.0.0.1:1", "--listen does not apply to replay"),
        ("replay feed.bmp --router edge1", "'edge1' is not an IP address"),
    ],
)
def test_usage_errors_say_what_is_wrong_and_touch_nothing(tmp_path, words, message):
    done = run(*words.split(), cwd=tmp_path, timeout=30)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_mistake_names_file_line_and_key(tmp_path):
    path = tmp_path / "ribtide.conf"
    path.write_text("[refresh]\n\nstall_afetr = 5\n")
    done = run("check-config", path)
    assert done.returncode == 2
    assert f"{path}:3: unknown key 'stall_afetr' in [refresh]; did you mean 'stall_after'?" in done.stderr


def test_encodings(tmp_path):
    path = tmp_path / "ribtide.conf"
    text = "[collector]\nname = zürich\n[refresh]\nstall_after = 90\n"
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert printed(path) == printed() | {"collector.name": "zürich", "refresh.stall_after": "90s"}
    for encoding in ["utf-16", "utf-16-le", "utf-16-be"]:
        path.write_bytes(text.encode(encoding))
        assert "saved as UTF-16" in run("check-config", path).stderr
    path.write_text("[collector]\nname =\N{NO-BREAK SPACE}edge\n")
    assert ":2: [collector] name: retype the no-break space" in run("check-config", path).stderr


def test_links_in_alerts_follow_the_http_address():
    assert printed("--http", "[::1]:8080")["webhook.dashboard_url"] == "http://[::1]:8080/"
    assert printed("--http", "off")["webhook.dashboard_url"] == ""
    assert printed("--dashboard-url", "https://noc.example/")["webhook.dashboard_url"] == "https://noc.example/"


def test_the_printed_configuration_reads_back_the_same(tmp_path):
    flags = ["--allow", "192.0.2.0/24,::1", "--set", "rule a.peer_asn=64501", "--set", "rule a.stall_after=0.25"]
    first = run("check-config", "--print", *flags).stdout
    assert "[rule a]\npeer_asn = 64501\nstall_after = 250ms\n" in first
    (tmp_path / "printed.conf").write_text(first)
    assert run("check-config", "--print", tmp_path / "printed.conf").stdout == first


def test_secrets_are_never_shown(tmp_path):
    (tmp_path / "token").write_text(SECRET + "\r\n")
    path = tmp_path / "ribtide.conf"
    path.write_text(
        f"[http]\ntoken = file:{tmp_path}/token\n[postgres]\nuri = postgresql://noc:{SECRET}@127.0.0.1/bmp\n"
        f"[webhook]\nurl = env:HOOK\n[bmp]\nmd5.192.0.2.1 = {SECRET}\n"
    )
    done = run("check-config", "--print", path, env={"HOOK": f"http://127.0.0.1/{SECRET}"})
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("(hidden)") == 4
    assert SECRET not in done.stdout + done.stderr

    path.write_text(f"[http]\ntoken {SECRET}\n")
    for mistake in [[path], [f"--postgress={SECRET}"], ["--md5", SECRET], ["--set", SECRET], ["a", SECRET]]:
        done = run("check-config", *mistake)
        assert done.returncode == 2
        assert SECRET not in done.stderr


def test_the_example_file_holds_every_key_at_its_default(tmp_path):
    example = ROOT / "deploy/ribtide.conf"
    assert run("check-config", example).stdout == f"{example}: OK\n"

    settings = example.read_text().split("\n#[rule ")[0]
    uncommented = re.sub(r"^#(?=\w+ =)", "", settings, flags=re.MULTILINE)
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(uncommented)
    assert {f"{section}.{key}" for section in parser.sections() for key in parser[section]} == set(printed())
    (tmp_path / "all.conf").write_text(uncommented)
    assert printed(tmp_path / "all.conf") == printed(example)


def test_the_manual_holds_every_key_flag_and_default():
    keys, flags, defaults = set(), set(), []
    for part in (ROOT / "docs/configuration.md").read_text().split("\n### `[")[1:]:
        section = part[: part.index("]")]
        for key, flag, default in re.findall(r"^\| `(\w+)` \|(.*?)\|(.*?)\|.*\|$", part, re.MULTILINE):
            keys.add(f"{section}.{key}")
            flags.update(re.findall(r"--[\w-]+", flag))
            defaults += ["--set", f"{section}.{key}={default.strip(' `')}"]
    assert keys == set(printed())
    assert printed(*defaults) == printed()
    helps = run("serve", "--help").stdout + run("replay", "--help").stdout
    assert flags == set(re.findall(r"^  (--[\w-]+)", helps, re.MULTILINE)) - {"--config", "--set"}
