import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from coterie import CoterieError
from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.certificate import describe
from coterie.privacy.checks import CheckFailed, ReleaseFiles
from coterie.privacy.checks.reachability import check, check_distortion
from coterie.privacy.reachability import Search
from coterie.privacy.reachability_distances import Distances
from coterie.privacy.release import draw_release, renumbered
from tests.graphs import from_networkx

shapes = st.builds(nx.gnp_random_graph, st.integers(3, 12), st.floats(0.1, 0.7), seed=st.integers(0, 999))


def release(shape, method="reachability", seed=0, **options):
    """The released graph under the original ids, and what the checker is given."""
    graph = from_networkx(shape)
    drawn = draw_release(graph, plan_release(method, **options), seed)
    restored = nx.relabel_nodes(drawn.to_networkx(), {new: old for old, new in drawn.mapping.items()})
    original = renumbered(graph, drawn.positions, drawn.output.ids)
    return restored, ReleaseFiles(describe(drawn), drawn.output), original


def within(shape, hops):
    return {(node, other) for node, near in nx.all_pairs_shortest_path_length(shape, hops) for other in near}


def keeps_reachability(shape, other, hops, near):
    return within(shape, near) <= within(other, hops) and within(other, near) <= within(shape, hops)


def distortion_of(shape, other):
    assert other.number_of_edges() == shape.number_of_edges()
    return nx.symmetric_difference(shape, other).number_of_edges() / shape.number_of_edges()


@given(shapes, st.integers(2, 5), st.integers(0, 999))
def test_distances_follow_edits_and_undo(shape, hops, seed):
    rng, distances = np.random.default_rng(seed), Distances(from_networkx(shape), hops, hops, 12)
    for _ in range(12):
        edge = rng.choice(len(shape), 2, replace=False).tolist()
        distances.toggle(*edge)
        (shape.remove_edge if shape.has_edge(*edge) else shape.add_edge)(*edge)
        assert np.array_equal(distances.table, np.minimum(nx.floyd_warshall_numpy(shape), hops + 1))
    distances.undo(0)
    assert np.array_equal(distances.table, distances.true)


@pytest.mark.parametrize("requirement", ["strict", "relaxed"])
@given(shapes, st.integers(2, 4), st.sampled_from([0.1, 0.3, 1.0]))
def test_every_release_keeps_its_promise(requirement, shape, hops, distortion):
    try:
        restored, files, original = release(shape, hops=hops, distortion=distortion, requirement=requirement)
    except CoterieError:
        assume(False)
    assert distortion_of(shape, restored) >= distortion
    assert keeps_reachability(shape, restored, hops, hops - (requirement == "relaxed"))
    assert len(check(files, original)) == 3


@pytest.mark.parametrize(("hops", "near"), [(2, 2), (2, 1), (3, 3)])
def test_a_single_swap_is_found_wherever_brute_force_finds_one(hops, near):
    for shape in filter(nx.is_connected, nx.graph_atlas_g()[8:130]):
        swaps = itertools.product(shape.edges, nx.non_edges(shape))
        candidates = (
            nx.Graph([*(set(shape.edges) - {old}), new, *((n, n) for n in shape)]) for old, new in swaps
        )
        if any(keeps_reachability(shape, other, hops, near) for other in candidates):
            graph = from_networkx(shape)
            assert Search(graph, Distances(graph, hops, near, 6), np.random.default_rng(0)).run(1) >= 1


def test_two_edges_are_swapped_at_once_where_one_will_not_do():
    # Five edges keep five nodes within two hops only as a cycle or around a hub.
    shape = nx.cycle_graph(5)
    shape.add_nodes_from([5])
    restored, _, _ = release(shape, requirement="strict", distortion=2.0)
    assert nx.utils.edges_equal(restored.edges, nx.complement(nx.cycle_graph(5)).edges)


def test_distances_are_kept_better_than_by_random_swaps():
    shape = nx.connected_watts_strogatz_graph(150, 8, 0.05, seed=0)

    def change(method):
        distances = (
            nx.floyd_warshall_numpy(each, list(shape)) for each in (shape, release(shape, method)[0])
        )
        return np.abs(np.subtract(*distances)).mean()

    assert change("reachability") < 0.7 * change("random")


@given(shapes, st.sampled_from([0.1, 0.3, 0.8]))
def test_random_swaps_just_enough_edges(shape, distortion):
    assume(0 < nx.density(shape) < 0.6)
    restored, files, original = release(shape, "random", distortion=distortion)
    assert distortion <= distortion_of(shape, restored) < distortion + 2 / shape.number_of_edges()
    assert len(check_distortion(files, original)) == 2


def test_random_can_add_any_missing_edge():
    shape = nx.path_graph(5)
    seen = nx.compose_all([release(shape, "random", seed)[0] for seed in range(40)])
    assert nx.density(seen) == 1


def test_the_checker_rejects_tampering():
    shape = nx.connected_watts_strogatz_graph(60, 6, 0, seed=0)
    _, files, original = release(shape)
    sources, targets = files.graph.edges()
    true_distances = nx.floyd_warshall_numpy(original.to_networkx())
    false = np.flatnonzero(true_distances[sources, targets] > 1)[0]
    moved = targets.copy()
    moved[false] = true_distances[sources[false]].argmax()
    for output, reason in [
        (original, "too few"),
        (Graph.from_edges(sources[1:], targets[1:], original.ids), "number of ties"),
        (Graph.from_edges(sources, moved, original.ids), "distant people"),
    ]:
        with pytest.raises(CheckFailed, match=reason):
            check(replace(files, output=output), original)
    path, cut = Graph.from_edges([0, 1], [1, 2], range(4)), Graph.from_edges([0, 0], [1, 3], range(4))
    with pytest.raises(CheckFailed, match="close people"):
        check(ReleaseFiles({**files.certificate, "facts": {"swapped_ties": 1}}, cut), path)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (nx.path_graph(9), {"requirement": "strict", "distortion": 2}, "reached a distortion of"),
        (nx.complete_graph(5), {}, "only 0 pairs"),
        (nx.complete_graph(5), {"method": "random"}, "only 0 pairs"),
        (nx.Graph([(0, 1), (2, 3)]), {}, "distortion of 0,"),
        (nx.empty_graph(4), {}, "no ties"),
        (nx.path_graph(5001), {}, "--around"),
    ],
)
def test_what_cannot_be_done_is_refused(shape, options, message):
    with pytest.raises(CoterieError, match=message):
        release(shape, **options)
