"""The rows of an edge list once all are read, for what only the whole can tell."""

from dataclasses import dataclass

import numpy as np

from coterie.files.drafts import GraphBuilder, two_sides
from coterie.files.numbering import PLAIN_INTEGER
from coterie.files.options import Reading
from coterie.files.problems import Notes, counted, shown
from coterie.graph import Bools, Floats, Ints, distinct

NEARLY_ALL = 0.9
COULD_BE_NAMES = frozenset({"NA", "nan", "null", "None", "none", "NULL", "NaN", "-", ".", "?"})


@dataclass
class Pairs:
    ids: list[str]
    sources: Ints  # places among the ids
    targets: Ints
    values: dict[str, Floats]

    @classmethod
    def of(cls, rows: GraphBuilder) -> "Pairs":
        ids, (sources, targets) = rows.numbering.finish(rows.sources, rows.targets)
        return cls(
            ids, sources, targets, {kind: np.concatenate(blocks) for kind, blocks in rows.values.items()}
        )

    def are_all_listed(self) -> bool:
        """Whether there is a row for every pair: within each class or team, or of each respondent with everyone."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        size, proper = len(self.ids), self.sources != self.targets
        sources, targets = self.sources[proper].astype(np.int64), self.targets[proper].astype(np.int64)
        arcs = len(distinct(sources * size + targets))
        edges = len(distinct(np.minimum(sources, targets) * size + np.maximum(sources, targets)))
        groups = np.bincount(
            connected_components(coo_array((np.ones(len(sources)), (sources, targets)), (size, size)))[1]
        )
        within_groups = int(groups @ (groups - 1)) // 2
        askers, asked = distinct(sources), distinct(targets)
        on_rosters = len(askers) * len(asked) - len(np.intersect1d(askers, asked))
        return arcs >= 6 and (
            edges >= max(size, NEARLY_ALL * within_groups)
            or (min(len(askers), len(asked)) > 1 and arcs >= NEARLY_ALL * on_rosters)
        )

    def missing_ids(
        self, marks: set[str], quoted: set[str], quotes_text: bool, reading: Reading, notes: Notes
    ) -> list[int]:
        """The ids that stand for no one. Where a mark could as well be a name, it stays one, with a warning."""
        found = {id_: node for node, id_ in enumerate(self.ids) if id_ in marks}
        if reading.missing is not None:
            return list(found.values())
        numbered = sum(map(bool, map(PLAIN_INTEGER.fullmatch, self.ids)))
        among_numbers = numbered + len(found) == len(self.ids) and numbered > 2 * len(found)
        missing = [found.pop("")] if "" in found else []
        for mark, node in found.items():
            if mark in quoted and not quotes_text:
                continue
            only_named = node not in self.sources and np.count_nonzero(self.targets == node) > 1
            if (quotes_text and mark not in quoted) or mark not in COULD_BE_NAMES:
                missing.append(node)
                notes.fact(f"Took {shown(mark)} for a missing value.")
            elif among_numbers or only_named:
                missing.append(node)
                notes.doubt(
                    mark, f"Took {shown(mark)} for a missing value. If it is a name, pass --missing ''."
                )
            else:
                notes.doubt(
                    mark,
                    f"{shown(mark)} was read as a name. If it marks a missing value, pass --missing {shown(mark)}.",
                )
        return missing

    def add_to(
        self, draft: GraphBuilder, kept: Bools, missing: list[int], two_mode: bool, notes: Notes
    ) -> None:
        """Every id becomes a node, and the `kept` rows that have both ends become edges."""
        has_source, has_target = ~np.isin(self.sources, missing), ~np.isin(self.targets, missing)
        alone = np.where(has_source, self.sources, self.targets)[has_source != has_target]
        if remarks := self._remarks(alone, has_source & has_target):
            notes.doubt("remark", f"Skipped {shown(self.ids[remarks[0]])}, which looks like a remark.")
            return self.add_to(draft, kept, missing + remarks, two_mode, notes)
        if len(alone):
            notes.fact(
                f"Kept the node of {counted(len(alone), 'row')} with only one end, such as {shown(self.ids[alone[0]])}."
            )
        if len(alone) == len(kept):
            notes.doubt("no ties", "No row has both ends of a tie. Check the columns.")
        left, right = distinct(self.sources[has_source]), distinct(self.targets[has_target])
        names = [[self.ids[node] for node in side.tolist()] for side in (left, right)]
        if two_mode:
            names = list(two_sides(names[0], names[1], notes))
        keys = np.zeros((2, len(self.ids)), np.int32)
        for side, nodes in enumerate((left, right)):
            keys[side, nodes] = draft.numbering.keys(names[side])
            draft.nodes.append(keys[side, nodes])
        kept = kept & has_source & has_target
        values = {kind: numbers[kept] for kind, numbers in self.values.items()}
        draft.add_keys(keys[0, self.sources[kept]], keys[1, self.targets[kept]], values)

    def _remarks(self, alone: Ints, whole: Bools) -> list[int]:
        """Text below a table, such as its source, has more words than any id."""
        wordy = [node for node in distinct(alone).tolist() if " " in self.ids[node]]
        if not wordy or not whole.any():
            return []
        tied = distinct(np.concatenate([self.sources[whole], self.targets[whole]])).tolist()
        most = max(-1 if self.ids[node].isdecimal() else self.ids[node].count(" ") for node in tied)
        return [node for node in wordy if self.ids[node].count(" ") > most + 1]
