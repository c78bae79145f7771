"""The result of a replay: as rows, as JSON and as a plot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from coterie.extras import require
from coterie.graph import Ints
from coterie.simulation.replay_scores import Scores

# Okabe and Ito's colours, which stay distinct under colour blindness.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_COLUMNS = ("fetched", "whole_share", "sealed", "f1", "purity", "share", "start_levels", "start_f1")
_LINES = ("-", "--", "-.", ":")


@dataclass(frozen=True, eq=False)
class Replay:
    """Each strategy's scores, as means over the same starts."""

    starts: int
    checkpoints: Ints  # accounts fetched at each point of the curves
    strategies: dict[str, Scores]

    def rows(self) -> list[dict[str, Any]]:
        """One row a strategy. `f(1)` is None if some start completed no community."""
        return [
            {
                "strategy": name,
                "f(1)": float(scores.f[0]) if len(scores.f) else None,
                **{column: float(getattr(scores, column)) for column in _COLUMNS},
            }
            for name, scores in self.strategies.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """Everything, in types that JSON has."""
        return {
            "starts": self.starts,
            "checkpoints": self.checkpoints.tolist(),
            "strategies": {
                name: {key: np.asarray(value).tolist() for key, value in vars(scores).items()}
                for name, scores in self.strategies.items()
            },
        }

    def to_pandas(self) -> Any:
        return require("pandas").DataFrame(self.rows())

    def figure(self) -> Any:
        """A matplotlib figure of the whole share, the sealed share and f(x)."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator, PercentFormatter

        figure = Figure(figsize=(11, 3.6), layout="constrained")
        whole, sealed, cost = figure.subplots(1, 3)
        for index, (name, scores) in enumerate(self.strategies.items()):
            style = {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _LINES[index % len(_LINES)]}
            whole.plot(self.checkpoints, scores.whole_share_curve, label=name, **style)
            sealed.plot(self.checkpoints, scores.share_curve, **style)
            cost.plot(np.arange(len(scores.f)) + 1, scores.f, marker=".", markersize=3, **style)
        for axes, title in ((whole, "In a complete true community"), (sealed, "In a sealed community")):
            axes.set(title=title, xlabel="Accounts fetched", ylim=(-0.02, 1.02))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        whole.set_ylabel("Share of fetched accounts")
        cost.set(title="f(x), lower is better", xlabel="Complete communities, x", ylabel="Fetched per member")
        cost.set_ylim(bottom=0)
        cost.xaxis.set_major_locator(MaxNLocator(integer=True))
        for axes in (whole, sealed, cost):
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
        figure.legend(loc="outside upper center", ncols=len(self.strategies), frameon=False)
        return figure
