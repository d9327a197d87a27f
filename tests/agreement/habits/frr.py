"""Where FRR's feed differs from its tables."""

from agreement.habits.habit import Difference, Habit
from agreement.model import LOC_RIB, POST, PRE, family_of


def reports_one_path_of_a_prefix(case: Difference) -> bool:
    return case.place.view != LOC_RIB and case.absent and case.had_several_paths and len(case.in_feed) == 1


def withdraws_rejected_route_before_policy(case: Difference) -> bool:
    withdrawn = not case.in_feed and any(map(case.was_rejected, case.lives()))
    return case.place.view == PRE and case.absent and withdrawn


def omits_withdrawal_of_rejected_route(case: Difference) -> bool:
    gone = (life for life in case.lives() if not life[-1].attributes)
    return case.place.view == PRE and case.surplus and any(map(case.was_rejected, gone))


def keeps_purged_route_in_stored_copy(case: Difference) -> bool:
    return (
        case.place.view == PRE
        and case.absent
        and not case.in_feed
        and any(life[-1].what == "left out" for life in case.lives())
    )


def dumps_only_first_path_to_loc_rib(case: Difference) -> bool:
    return case.place.view == LOC_RIB and case.absent and case.add_path and not case.reports


def withdraws_former_best_after_new_one(case: Difference) -> bool:
    last_two = [report.attributes for report in case.reports[-2:]]
    return case.place.view == LOC_RIB and case.absent and len(last_two) == 2 and bool(last_two[0]) and not last_two[1]


def omits_loc_rib_change_of_lost_peer(case: Difference) -> bool:
    """It queues a change under the peer of the former or the new best path, and drops it if that peer is down."""
    last_report = max((report.number for report in case.reports), default=0)
    for neighbour in case.neighbours if case.place.view == LOC_RIB else ():
        down, history = (
            case.transcript.last("down", neighbour.peering.address),
            neighbour.history.get(case.place.prefix),
        )
        if down and history and (down > last_report or history[-1].what == "lost"):
            return True
    return False


def omits_change_during_dump(case: Difference) -> bool:
    """It takes a long prefix that the dump has passed for one that is still to come."""
    peer, family = case.neighbour.peering.address, family_of(case.place.prefix)
    marks = [
        m for m in case.transcript.marks if (m.kind, m.peer, m.view, m.family) == ("end_of_rib", peer, POST, family)
    ]
    if not marks or any(report.number > marks[0].number for report in case.reports):
        return False
    changes = [sent.time for sent in case.neighbour.history[case.place.prefix]] + [time for time, _ in case.policies]
    return any(case.quiet_point_before(marks[0].time) < time < marks[0].time for time in changes)


# The first that fits is counted, so the broadest comes last.
ALWAYS = (reports_one_path_of_a_prefix, omits_withdrawal_of_rejected_route, keeps_purged_route_in_stored_copy)
IN_8: tuple[Habit, ...] = (*ALWAYS, withdraws_rejected_route_before_policy, omits_change_during_dump)
IN_10: tuple[Habit, ...] = (
    *ALWAYS,
    dumps_only_first_path_to_loc_rib,
    withdraws_former_best_after_new_one,
    omits_loc_rib_change_of_lost_peer,
    omits_change_during_dump,
)
