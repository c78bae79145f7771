"""Which device does a piece of work. Nothing of CUDA is imported until a card could be worth using."""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from coterie.errors import CoterieError

if TYPE_CHECKING:
    from coterie.analysis.kernels.cuda.card import Card
    from coterie.analysis.kernels.resident import Device

DEVICES = ("auto", "cpu", "cuda")
# A guess from the cost of starting CUDA and launching kernels. `coterie check-gpu` times both devices.
AUTO_EDGES = 5_000_000

Result = TypeVar("Result")
log = logging.getLogger(__name__)


def require_device(device: str) -> None:
    """Fail now if `device` is unknown, or is "cuda" and no card is usable."""
    if device not in DEVICES:
        raise CoterieError(f"There is no device {device!r}. Choose from {', '.join(DEVICES)}.")
    if device == "cuda":
        checked_card()


def run_on(device: str, edges: int, work: Callable[[Device], Result]) -> Result:
    """Do `work`, which is about `edges` large, on the device asked for, or on the CPU if a card runs short."""
    from coterie.analysis.kernels.resident import Cpu

    require_device(device)
    if device == "cuda" or (device == "auto" and edges >= AUTO_EDGES):
        card = _card_or_problem()
        if not isinstance(card, str):
            try:
                return work(card)
            except Exception as error:
                if not card.ran_out_of_memory(error):
                    raise
                log.warning("The GPU has too little free memory for %s edges; using the CPU.", f"{edges:,}")
            finally:
                card.release_memory()
    return work(Cpu())


def checked_card() -> Card:
    """The first visible card, once it has agreed with the CPU."""
    card = _card_or_problem()
    if isinstance(card, str):
        raise CoterieError(f"CUDA cannot be used: {card} Without it, everything runs with --device cpu.")
    return card


def _open_card() -> Card:
    import numba

    if not all(map(importlib.util.find_spec, ("cupy", "numba_cuda"))):
        raise CoterieError("the 'cuda' extra is not installed (pip install '.[cuda]' in Coterie's folder).")
    try:
        if not numba.config.ENABLE_CUDASIM:
            ctypes.CDLL("libcuda.so.1")  # fails in no time, where the imports below take seconds
        from coterie.analysis.kernels.cuda.card import Card

        return Card()
    except Exception as error:  # CuPy, numba and the driver each have their own kinds
        raise CoterieError(f"no NVIDIA card with a working driver was found ({_summary(error)}).") from error


@functools.cache
def _card_or_problem() -> Card | str:
    """A card that agrees with the CPU, or why there is none."""
    try:
        card = _open_card()
    except CoterieError as error:
        return str(error)
    from coterie.analysis.kernels.selfcheck import self_check

    try:
        failures = ", ".join(self_check(card, nodes=20 if card.simulated else 2000))
    except Exception as error:
        failures = _summary(error)
    if not failures:
        return card
    problem = f"{card.description} failed its check against the CPU ({failures})."
    log.warning("%s", problem)
    return problem


def _summary(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".:") or type(error).__name__
