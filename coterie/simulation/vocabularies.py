"""Made-up bios, in which each community's own words are mixed into words that everybody uses."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from coterie.analysis.detection import run_detector
from coterie.graph import BIO, Graph, Ints

SILENT = 0.15  # the share of accounts with no bio
OWN_WORD = 0.3  # the chance that a bio has any one word of its community's
STRAY_WORD = 0.2  # the chance that it has a word of any community's

_SUBJECTS = """
    #birding warblers binoculars owls; chess gambit #endgame openings; sourdough baking rye #bread;
    astronomy telescope #nebula comets; cycling gravel #bikes peloton; jazz saxophone bebop #vinyl;
    knitting yarn #wool socks; climbing bouldering crag #alpine; poetry sonnets #haiku verse;
    genomics sequencing #rna microbes; 机器学习 算法 数据 神经网络; gardening compost #seeds tomatoes;
    fútbol goles #liga cantera; archaeology pottery #ruins excavation; compilers parsers #types linkers;
    история архивы #музей летописи; sailing regatta #harbour knots; cinema noir #film subtitles;
    ラーメン 料理 温泉 カメラ; economics inflation #trade wages; beekeeping honey #hives pollen;
    شعر رواية #أدب ترجمة; volcanoes basalt #geology fossils; opera soprano #libretto aria;
    marathon trail #running intervals; क्रिकेट बल्लेबाज #खेल गेंदबाजी; typography serif #fonts kerning;
    railways trams #transit timetables; mushrooms lichen #fungi foraging; nursing wards #triage midwives;
    등산 사진 #여행 커피; linguistics syntax #phonetics dialects; woodwork chisel #joinery oak;
    glaciers permafrost #climate carbon; comics inking #manga panels; theatre rehearsal #stage playwright;
    cartography atlas #maps surveying; ποίηση θέατρο #βιβλία μουσική; robotics servos #drones soldering;
    whales plankton #ocean reefs
"""
_COMMON = """
    the and of i my in a love life views own here new world just fan about things people work time posts mostly
    writer student parent teacher coffee music books cats dogs news home city always sometimes former proud happy
    learning opinions friend nerd enthusiast living based retired amateur curious #hello #introduction
"""


def vocabulary(community: int) -> list[str]:
    """No two communities share a word: once the subjects run out, they come round again with a number."""
    subjects = _SUBJECTS.split(";")
    turn, subject = divmod(community, len(subjects))
    words = subjects[subject].split()
    if turn and not words[0].isascii():  # in Chinese, a number would be a word of its own
        words = [f"topic{subject}{letter}" for letter in "abcd"]
    return [f"{word}{turn + 1}" for word in words] if turn else words


def with_bios(graph: Graph, communities: Ints | None, rng: Generator) -> Graph:
    """The `communities` are Leiden's unless given. A node in none writes only common words and strays."""
    if communities is None:
        communities = run_detector(graph, "leiden", rng, device="cpu").labels
    common = np.array(_COMMON.split())
    frequencies = 1 / np.arange(1, len(common) + 1)  # Zipf's law
    drawn = rng.choice(common, (graph.node_count, 10), p=frequencies / frequencies.sum())
    vocabularies = [vocabulary(community) for community in range(int(communities.max(initial=0)) + 1)]
    bios = []
    for node, community in enumerate(communities.tolist()):
        words = drawn[node, : rng.integers(3, 11)].tolist()
        if community >= 0:
            words += [word for word in vocabularies[community] if rng.random() < OWN_WORD]
        if rng.random() < STRAY_WORD:
            words.append(rng.choice(vocabularies[rng.integers(len(vocabularies))]))
        rng.shuffle(words)
        bios.append(None if rng.random() < SILENT else " ".join(dict.fromkeys(words)))
    return graph.with_attributes({BIO: bios})
