from solver.model.connectivity import connectivity
from tests.support.networks import timed_network, two_way

MAIN = two_way((0, 1, 1), (1, 2, 1), (2, 3, 1))


def parts(links, **fields):
    found = connectivity(timed_network(links, **fields))
    return found.usable.nonzero()[0].tolist(), found.island_links.tolist(), found.trap_links.tolist()


def test_islands_and_traps_of_both_kinds():
    assert parts([*MAIN, (3, 4, 1), (5, 0, 1), *two_way((6, 7, 1))]) == ([0, 1, 2, 3], [8, 9], [6, 7])


def test_the_main_network_is_the_largest_part_and_not_the_busiest():
    assert parts([*MAIN, *[(4, 5, 1)] * 5, (5, 4, 1)])[0] == [0, 1, 2, 3]


def test_no_path_leads_through_a_zone():
    assert parts([*MAIN, *two_way((3, 4, 1), (4, 5, 1))], zones=frozenset({4}))[0] == [0, 1, 2, 3, 4]


def test_the_ramps_of_a_zone_are_no_traps():
    assert parts([*MAIN, (3, 5, 1), (5, 4, 1), (4, 6, 1), (6, 0, 1)], zones=frozenset({4})) == ([0, 1, 2, 3, 4], [], [])
