"""Where GoBGP's feed differs from its tables."""

from agreement.habits.habit import Difference, Habit
from agreement.model import LOC_RIB, POST, family_of


def merges_paths_of_a_prefix(case: Difference) -> bool:
    """Without identifiers, the word on one path overwrites or withdraws the others."""
    return case.absent and case.had_several_paths and any(report.path_id is None for report in case.reports)


def omits_withdrawal_of_dumped_route(case: Difference) -> bool:
    """It withdraws after policy only what it remembers having sent, and it remembers nothing of a dump."""
    marker = case.transcript.last("end_of_rib", case.place.peer, family_of(case.place.prefix))
    return case.place.view == POST and case.surplus and case.reports[-1].number < marker


def leaves_former_best_in_loc_rib(case: Difference) -> bool:
    """A new best path comes under another identifier, and nothing withdraws the former one."""
    if case.place.view != LOC_RIB or case.absent:
        return False
    own = [report for report in case.reports if report.attributes == case.path]
    return any(later.number > each.number and later.path_id != each.path_id for each in own for later in case.reports)


def omits_route_that_it_sent_before(case: Difference) -> bool:
    """Its memory of what it has sent after policy outlasts both the BGP session and the BMP connection."""
    ups = [mark.time for mark in case.transcript.marks if (mark.kind, mark.peer) == ("up", case.place.peer)]
    if case.place.view != POST or case.surplus or not ups:
        return False
    imported_again = case.policies[-1][0] > case.quiet_point_before(ups[-1])
    return any(life[0].time < ups[-1] for life in case.lives() if life[1:] or imported_again)


IN_3: tuple[Habit, ...] = (
    merges_paths_of_a_prefix,
    omits_withdrawal_of_dumped_route,
    omits_route_that_it_sent_before,
)
IN_4: tuple[Habit, ...] = (*IN_3, leaves_former_best_in_loc_rib)
