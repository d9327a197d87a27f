"""What tests/agreement/ excuses is in the manual. Its seeds are the `routers` stage of scripts/test."""

import re

from agreement.habits.habit import keeps_routes_of_restarting_peer
from agreement.routers import ROUTERS
from harness.paths import ROOT


def test_the_manual_lists_the_habits_that_are_excused_and_no_others():
    excused = {habit for router in ROUTERS.values() for habit in router.habits} | {keeps_routes_of_restarting_peer}
    page = (ROOT / "docs/routers.md").read_text()
    listed = re.findall(r"`(\w+)` \|$", page.partition("## Where a feed differs")[2], re.MULTILINE)
    assert sorted(listed) == sorted(habit.__name__ for habit in excused)
