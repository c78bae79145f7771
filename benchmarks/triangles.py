"""What the triangle methods shuffle, and what memory they take on a cluster. Neither figure is a timing.

python -m benchmarks.triangles shuffle
python -m benchmarks.triangles memory [EDGES]     # needs Linux and the cluster extra
"""

import multiprocessing
import os
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import coterie
from benchmarks.datasets import data_path
from coterie.graph import Graph, distinct

REDUCERS = 4
PARTS = 8


def shuffle() -> None:
    for name in ("ego-facebook", "email-enron", "com-dblp"):
        path = data_path(f"{name}.edges.gz")
        methods = ("baseline", "bermuda-ec", "bermuda-vc")
        runs = [coterie.triangles(path, method, reducers=REDUCERS).facts for method in methods]
        print(
            f"{name}: {runs[0]['triangles']:,} triangles; ordering moves {runs[0]['ordering_bytes']:,} bytes"
        )
        for facts in runs:
            share = facts["shuffled_bytes"] / runs[0]["shuffled_bytes"]
            print(f"  {facts['method']:10} {facts['shuffled_bytes']:>11,} bytes  {share:.3f} of the baseline")


def generate(folder: Path, edges: int) -> None:
    """Mean degree 20 with a heavy tail; two edges in three stay inside a community of 100."""
    import pyarrow.parquet

    rng, size, draws = np.random.default_rng(1), edges // 10, edges + edges // 5
    sources = rng.integers(size, size=draws)
    near = sources - sources % 100 + rng.integers(100, size=draws)
    far = rng.permutation(size)[(size * rng.random(draws) ** 2.5).astype(np.int64)]
    targets = np.where(rng.random(draws) < 2 / 3, near, far)
    keys = (np.minimum(sources, targets) << 32 | np.maximum(sources, targets))[sources != targets]
    keys = rng.permutation(distinct(keys))[:edges]
    for part, rows in enumerate(np.array_split(keys, PARTS)):
        table = pyarrow.table({"source": rows >> 32, "target": rows & 0xFFFFFFFF})
        pyarrow.parquet.write_table(table, folder / f"part-{part}.parquet")


def count_alone(folder: Path) -> tuple[int, int]:
    return coterie.triangles(folder, device="cpu").total, peak_megabytes(os.getpid())


def peak_megabytes(pid: int) -> int:
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 // 10**6


def memory(edges: int = 20_000_000) -> None:
    from tests.dask_cluster import running_cluster

    # Each reducer gets over five bytes an edge, so this is under a tenth of its messages.
    buffer = edges // 2
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "edges")).mkdir()
        # In processes of their own, so that this one's peak is a client's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            pool.submit(generate, folder, edges).result()
            expected, alone = pool.submit(count_alone, folder).result()
        with running_cluster(scratch) as cluster:
            coterie.triangles(Graph.from_edges([0, 1, 2], [1, 2, 0], range(3)), scheduler=cluster.address)
            processes = {"client": os.getpid(), "scheduler": cluster.scheduler.pid}
            processes |= {f"worker {number}": worker.pid for number, worker in enumerate(cluster.workers, 1)}
            idle, start = {name: peak_megabytes(pid) for name, pid in processes.items()}, time.perf_counter()
            facts = coterie.triangles(
                folder, scheduler=cluster.address, reducers=REDUCERS, buffer=buffer
            ).facts
            print(f"bermuda-vc took {time.perf_counter() - start:.0f} s: {facts}")
            for name, pid in processes.items():
                print(
                    f"  {name:10} peak {peak_megabytes(pid):4} MB, of which {idle[name]} MB for a graph of 3 edges"
                )
    print(f"The buffer is {buffer * REDUCERS / facts['shuffled_bytes']:.3f} of a reducer's messages.")
    print(f"node-iterator counts {expected:,} with a peak of {alone} MB.")
    if facts["triangles"] != expected:
        raise SystemExit("The counts differ.")


if __name__ == "__main__":
    {"shuffle": shuffle, "memory": memory}[(sys.argv[1:] or ["shuffle"])[0]](*map(int, sys.argv[2:]))
