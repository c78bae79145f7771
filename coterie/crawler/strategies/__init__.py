"""The orders in which a frontier can be fetched. Imports without NumPy, so that `--help` can list them."""

from coterie.crawler.strategies.base import Strategy
from coterie.crawler.strategies.classic import BreadthFirst, DepthFirst, Mutual
from coterie.crawler.strategies.focus import Focus
from coterie.errors import CoterieError

STRATEGIES: dict[str, type[Strategy]] = {
    "focus": Focus,
    "mutual": Mutual,
    "bfs": BreadthFirst,
    "dfs": DepthFirst,
}
DEFAULT_STRATEGY = "focus"


def as_strategy(strategy: str | Strategy) -> Strategy:
    if isinstance(strategy, Strategy):
        return strategy
    if strategy not in STRATEGIES:
        raise CoterieError(
            f"There is no strategy {strategy!r}. Choose from {', '.join(STRATEGIES)}, "
            "or pass an instance of your own subclass of coterie.Strategy."
        )
    return STRATEGIES[strategy]()


__all__ = ["DEFAULT_STRATEGY", "STRATEGIES", "Strategy", "as_strategy"]
