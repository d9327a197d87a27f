"""Where BIRD's feed differs from its tables."""

from agreement.habits.habit import Difference, Habit
from agreement.model import POST


def omits_route_becoming_rejected(case: Difference) -> bool:
    return case.place.view == POST and case.surplus and any(map(case.was_rejected, case.lives()))


def omits_route_becoming_accepted(case: Difference) -> bool:
    unchanged = (
        life for life in case.lives() if life[0].attributes == life[-1].attributes or life[-1].what == "left out"
    )
    return case.place.view == POST and case.absent and any(map(case.was_rejected, unchanged))


def omits_routes_unchanged_by_restart(case: Difference) -> bool:
    return case.absent and case.came_back_unchanged()


IN_3: tuple[Habit, ...] = (
    omits_route_becoming_rejected,
    omits_route_becoming_accepted,
    omits_routes_unchanged_by_restart,
)
