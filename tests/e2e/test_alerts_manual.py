"""docs/alerts.md has a configuration that does what it says, and a real message for Slack."""

from feeds.feed import Feed
from feeds.stall import TABLE
from harness.collector import CAPTURES, replay, run, select
from harness.manual import blocks
from harness.receiver import Receiver


def test_the_example_gives_one_as_more_time(tmp_path):
    config = tmp_path / "ribtide.conf"
    config.write_text(blocks("alerts.md", "ini")[0])
    feed = Feed(TABLE).borr()
    for route in TABLE:
        feed.idle(40).announce([route])

    def reasons(*args):
        return [alert["reason"] for alert in select(replay(feed.data, *args), "alert", state="firing")]

    assert reasons() == ["overdue"]
    assert reasons("--config", config) == ["no_progress"]
    assert reasons("--config", config, "--stall-after", 60) == []


def test_slack_gets_the_message_that_the_page_shows():
    with Receiver() as slack:
        flags = ["--router", "192.0.2.1", "--webhook", slack.url, "--webhook-format", "slack"]
        done = run("replay", CAPTURES / "lab/frr-stall.bmp", *flags)
        assert done.returncode == 0, done.stderr
        assert slack.accepted()[0]["text"] == blocks("alerts.md", "text")[0].strip()
