"""Compile every CUDA kernel to PTX for the argument types it is launched with, and assemble it.

Run as a program, since it must stand in for a card inside numba. Prints what ptxas says of each, as JSON.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

from numba import cuda, types

from coterie.analysis.kernels.cuda import kernels
from coterie.analysis.kernels.selfcheck import self_check
from tests.analysis.kernels.emulator import EmulatedCard

CAPABILITY = (7, 5)
ARCHITECTURES = ("sm_75", "sm_80", "sm_90")


def find_ptxas():
    in_wheels = (path for folder in sys.path for path in Path(folder).glob("nvidia/*/bin/ptxas"))
    return next(in_wheels, None) or shutil.which("ptxas") or sys.exit("ptxas is in no wheel, nor on PATH")


def assemble(kernel, arguments, folder):
    ptx, _ = cuda.compile_ptx(kernel.py_func, types.void(*arguments), cc=CAPABILITY)
    source = folder / "kernel.ptx"
    source.write_text(ptx)
    command = [find_ptxas(), "-v", source, "-o", folder / "kernel.cubin"]
    return [
        subprocess.run([*command, f"-arch={name}"], check=True, capture_output=True, text=True).stderr
        for name in ARCHITECTURES
    ]


if __name__ == "__main__":
    cuda.dispatcher.get_current_device = lambda: SimpleNamespace(compute_capability=CAPABILITY)
    card = EmulatedCard()
    assert self_check(card, nodes=200) == []
    reports = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, kernel in vars(kernels).items():
            if isinstance(kernel, cuda.dispatcher.CUDADispatcher):
                (arguments,) = card.signatures[kernel]  # the self-check launches each, with one signature
                reports[name] = assemble(kernel, arguments, Path(folder))
    print(json.dumps(reports))
