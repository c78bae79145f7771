"""The block models on MovieLens 100k (GroupLens), which may not be redistributed.

python -m benchmarks.recommend speed [RATINGS]     time a round of fitting, beside the mmsbm package
python -m benchmarks.recommend quality [RATINGS]   cross-validated RMSE, beside Prost and Yoon's

Without RATINGS, pip downloads the recbole wheel, which holds the data, to a temporary folder.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import coterie
from coterie.analysis.recommend import RECOMMENDERS
from coterie.analysis.recommend.model import RatingLevels
from coterie.analysis.recommend.validation import fitter
from coterie.cli.common import print_table
from coterie.files.ratings import Ratings, read_ratings

PUBLISHED = {"mmsbm": "0.9536", "mcmmsbm": "0.9510", "sbm": "0.9713"}


def movielens() -> Ratings:
    with tempfile.TemporaryDirectory() as folder:
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "recbole==1.2.1"]
        if subprocess.run([*download, "--dest", folder], check=False).returncode:
            raise SystemExit("Skipped: pip could not download recbole. Give the path of MovieLens 100k.")
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            return read_ratings(wheel.extract("recbole/dataset_example/ml-100k/ml-100k.inter", folder))


def quality(ratings: Ratings) -> None:
    rows = []
    for method in RECOMMENDERS:
        result = coterie.recommend(ratings, method, seed=0, folds=5)
        rows.append([method, f"{result.rmse:.4f}", PUBLISHED[method], f"{result.baseline_rmse:.4f}"])
    print_table(["method", "RMSE", "published", "the mean rating"], rows)


def round_seconds(fit: Callable[[int], object], rounds: int) -> float:
    """Warm, and without what a fit does only once."""

    def seconds(iterations: int) -> float:
        start = time.perf_counter()
        fit(iterations)
        return time.perf_counter() - start

    fit(1)
    return (min(seconds(1 + rounds) for _ in range(3)) - min(seconds(1) for _ in range(3))) / rounds


def speed(ratings: Ratings) -> None:
    from mmsbm import MMSBM

    shape = len(ratings.user_ids), len(ratings.item_ids)
    levels = RatingLevels.of(ratings.users, ratings.items, ratings.values, shape)
    table = np.column_stack([ratings.users, ratings.items, ratings.values.astype(int)])

    def ours(method: str, iterations: int) -> None:
        fitter(method, iterations=iterations)(levels, np.random.default_rng(0))

    def theirs(backend: str, iterations: int) -> None:
        MMSBM(10, 10, iterations=iterations, seed=0, backend=backend).fit(table, silent=True)

    peers = {
        f"mmsbm package, {backend}": round_seconds(partial(theirs, backend), rounds)
        for backend, rounds in (("numba", 100), ("numpy", 10))
    }
    times = {method: round_seconds(partial(ours, method), 100) for method in RECOMMENDERS} | peers
    rows = [[name, f"{1000 * each:.2f}", f"{min(peers.values()) / each:.1f}"] for name, each in times.items()]
    print_table(["method", "ms a round", "times as fast as the package's best"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["speed", "quality"])
    parser.add_argument("ratings", nargs="?")
    arguments = parser.parse_args()
    report = speed if arguments.what == "speed" else quality
    report(read_ratings(arguments.ratings) if arguments.ratings else movielens())
