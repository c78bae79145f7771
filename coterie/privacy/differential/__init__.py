"""Differentially private methods. The tables import without NumPy."""

from coterie.options import Option
from coterie.privacy.method import Method

# Below this the output is pure noise, and a noisy count could ask for more edges than memory holds.
LEAST_EPSILON = 1e-4
LEAST_SWEEPS = 10  # a shorter chain has hardly left its start, and its guarantee is of the equilibrium

_SWEEPS = Option(int, None, "Steps of the Markov chain, for each node.", minimum=1, maximum=100_000)

PRIVATE_DETECTORS: dict[str, Method] = {
    "private-propagation": Method(
        "private communities: each node takes the noisy favourite of its neighbours' labels",
        f"{__name__}.propagation:draw",
        options={
            "labels": Option(int, None, "How many labels the nodes choose from.", minimum=2, maximum=256),
            "passes": Option(int, None, "How often well-connected nodes choose.", minimum=1, maximum=16),
        },
        private=True,
    ),
    "louvain-dp": Method(
        "private communities: Louvain on noisy tie counts between random groups",
        f"{__name__}.louvain_dp:draw",
        options={"group_size": Option(int, None, "How many nodes are in a random group.", minimum=1)},
        private=True,
    ),
    "mod-divisive": Method(
        "communities by repeated random splits; private only at its chain's equilibrium",
        f"{__name__}.mod_divisive:draw",
        options={
            "fan_out": Option(int, 4, "How many parts a split makes.", minimum=2, maximum=256),
            "levels": Option(int, None, "How many times the nodes are split.", minimum=1, maximum=16),
            "sweeps": _SWEEPS,
        },
        private=True,
    ),
    "hrg-fixed": Method(
        "communities from a hierarchical random graph; private only at its chain's equilibrium",
        f"{__name__}.hrg_fixed:draw",
        options={"sweeps": _SWEEPS},
        private=True,
    ),
}

PRIVATE_GRAPHS: dict[str, Method] = {
    "private-blocks": Method(
        "a private graph: random ties that keep private communities and noisy degrees",
        f"{__name__}.private_blocks:draw",
        private=True,
    ),
    "edge-flip": Method(
        "a private graph: every pair's tie is flipped at random",
        f"{__name__}.flipping:edge_flip",
        options={
            "flipping": Option(
                str,
                "shrinking",
                "Whether the flipped graph is thinned to about the true size.",
                choices=("shrinking", "plain"),
            )
        },
        private=True,
    ),
    "top-m": Method(
        "a private graph: the pairs that score highest after noise",
        f"{__name__}.flipping:top_m",
        private=True,
    ),
    "degree-series": Method(
        "a private graph: random ties with a noisy copy of the degree distribution",
        f"{__name__}.degree_series:draw",
        private=True,
    ),
}
