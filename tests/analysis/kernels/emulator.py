"""A stand-in for a card that runs the CUDA kernels, compiled for the CPU, as one thread.

It is thousands of times as fast as numba's simulator, so it can take real graphs. Its arrays refuse to mix with
the host's, as CuPy's do, and it notes every transfer and the argument types of every launch.
"""

import collections
import functools
import types

import cupy
import numba
import numpy as np

from coterie.analysis.kernels.cuda.card import Card


@numba.njit
def add(array, index, value):
    array[index] += value


@numba.njit
def raise_to(array, index, value):
    array[index] = max(array[index], value)


@numba.njit
def swap_if(array, index, expected, value):
    held = array[index]
    if held == expected:
        array[index] = value
    return held


ONE_THREAD = types.ModuleType("cuda")
ONE_THREAD.grid, ONE_THREAD.gridsize = numba.njit(lambda _: 0), numba.njit(lambda _: 1)
ONE_THREAD.atomic = types.ModuleType("atomic")
ONE_THREAD.atomic.add, ONE_THREAD.atomic.max, ONE_THREAD.atomic.cas = add, raise_to, swap_if


@functools.cache
def compiled_for_cpu(function):
    names = {**function.__globals__, "cuda": ONE_THREAD}
    return numba.njit(boundscheck=True)(types.FunctionType(function.__code__, names))


class OnCard(np.ndarray):
    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        if "out" in options:
            options["out"] = unwrap(options["out"])
        return wrap(getattr(ufunc, method)(*unwrap(inputs), **options))

    def __array_function__(self, function, *_):
        raise TypeError(f"numpy.{function.__name__} was given an array on the card")


def unwrap(value):
    if isinstance(value, tuple | list):
        return tuple(map(unwrap, value))
    assert type(value) is not np.ndarray, "a host array was used on the card"
    return value.view(np.ndarray) if isinstance(value, OnCard) else value


def wrap(value):
    if isinstance(value, tuple):
        return tuple(map(wrap, value))
    return value.view(OnCard) if isinstance(value, np.ndarray) else value


class LikeCupy:
    def __getattr__(self, name):
        assert hasattr(cupy, name)
        return lambda *arguments, **options: wrap(getattr(np, name)(*unwrap(arguments), **options))


class EmulatedCard(Card):
    def __init__(self):
        self.simulated, self.xp, self.name, self.description = True, LikeCupy(), "cuda", "an emulated card"
        self.sent, self.fetched, self.launches = [], [], 0
        self.signatures = collections.defaultdict(set)

    def send(self, array):
        self.sent.append(array.size)
        return wrap(np.array(array))

    def fetch(self, array):
        self.fetched.append(array.size)
        return np.array(unwrap(array))

    def launch(self, kernel, *arguments):
        arguments = unwrap(arguments)
        if len(arguments[0]):
            self.launches += 1
            self.signatures[kernel].add(tuple(map(numba.typeof, arguments)))
            compiled_for_cpu(kernel.py_func)(*arguments)
