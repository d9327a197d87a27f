"""docs/alerts.md gives the real defaults, and its example does what it says."""

import re

from feeds.feed import Feed
from feeds.stall import TABLE
from harness.collector import replay, run, select
from harness.paths import ROOT

MANUAL = (ROOT / "docs/alerts.md").read_text()


def effective(*args):
    done = run("check-config", "--print", *args)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_setting_each_default_changes_nothing():
    rows = re.findall(r"^\| `\[(\w+)\]` \| `(\w+)` \| (\w[\w.]*) \|", MANUAL, re.MULTILINE)
    assert len(rows) >= 10
    assert effective(*(f"--set={section}.{key}={value}" for section, key, value in rows)) == effective()


def test_the_example_gives_one_as_more_time(tmp_path):
    config = tmp_path / "ribtide.conf"
    config.write_text(re.search(r"```ini\n(.*?)```", MANUAL, re.DOTALL)[1])
    feed = Feed(TABLE).borr()
    for route in TABLE:
        feed.idle(40).announce([route])

    def reasons(*args):
        return [alert["reason"] for alert in select(replay(feed.data, *args), "alert", state="firing")]

    assert reasons() == ["overdue"]
    assert reasons("--config", config) == ["no_progress"]
    assert reasons("--config", config, "--stall-after", 60) == []
