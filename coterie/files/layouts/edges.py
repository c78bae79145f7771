"""Edge lists: a row for each tie, or for each pair with a value that says whether it is one."""

import re
from collections.abc import Sequence

import numpy as np

from coterie.files.blocks import Block, Portion
from coterie.files.cells import MISSING_MARKS, NUMBER, Quoted
from coterie.files.drafts import GraphBuilder
from coterie.files.layouts.cell_lists import doubt_list
from coterie.files.layouts.ends import Ends
from coterie.files.layouts.pairs import Pairs
from coterie.files.layouts.sample import Sample
from coterie.files.layouts.values import ValueColumns
from coterie.files.opening import Input
from coterie.files.options import listed
from coterie.files.problems import FileError, shown
from coterie.graph import Ints, distinct


class EdgeList:
    def __init__(self, sample: Sample, ends: Ends, source: Input) -> None:
        self.sample, self.ends, self.source, self.table = sample, ends, source, sample.table
        self.table.positions = {"source": ends.source.position, "target": ends.target.position}
        # Words after two numbers, such as a post's tags, cannot have come of a delimiter within an id.
        further = sample.columns[2:3]
        if not sample.header and ends.source.numeric and ends.target.numeric and further:
            self.table.ragged |= bool(further[0].ids) and not any(map(NUMBER.fullmatch, further[0].ids))
        self.values = ValueColumns(sample, source)
        if sample.konect_shape == "bip" and ends.two_mode:
            source.notes.fact("Its two kinds of node are numbered apart, so ids start with left: or right:.")
        elif not ends.two_mode and not source.reading.layout:
            self._doubt_kinds()

    @property
    def divisible(self) -> bool:
        """Whether a part of its rows can be understood without the rest."""
        return not (self.values.flags.deny_early or self._may_share_ids)

    @property
    def _may_share_ids(self) -> bool:
        return self.ends.two_mode and not self.sample.konect_shape

    def add_to(self, draft: GraphBuilder, portion: Portion | None = None) -> None:
        reading, notes = self.source.reading, self.source.notes
        draft.directed |= self.sample.konect_shape == "asym"
        rows = GraphBuilder(draft.numbering)
        marks = {"", *(MISSING_MARKS if reading.missing is None else listed(reading.missing))}
        quoted: set[str] = set()
        for block in self.table.blocks(portion or Portion()):
            sources, targets = self._ends(block)
            rows.add_edges(sources, targets, self.values.read(block), block.lines)
            self.values.flags.read(block)
            if draft.numbering.texts & marks:
                quoted.update(
                    cell for cells in (sources, targets) for cell in cells if isinstance(cell, Quoted)
                )
        if portion is None and not self.sample.header and reading.header is None:
            self._check_first_row(rows)
        if not reading.layout:
            self._doubt_lists(rows)
        has_zeros = self.values.flags.deny_any or not all(
            weights.all() for weights in rows.values.get("weight", ())
        )
        if rows.sources and (
            has_zeros or self._may_share_ids or reading.missing or draft.numbering.texts & marks
        ):
            pairs = Pairs.of(rows)
            missing = pairs.missing_ids(marks, quoted, self.sample.quotes_text, reading, notes)
            pairs.add_to(draft, self.values.flags.ties_among(pairs), missing, self._may_share_ids, notes)
            return
        for at, keys in enumerate(zip(rows.sources, rows.targets, strict=True)):
            draft.add_keys(*keys, {kind: blocks[at] for kind, blocks in rows.values.items()})

    def _ends(self, block: Block) -> tuple[Sequence[str] | Ints, Sequence[str] | Ints]:
        sources, targets = block.ids(self.ends.source.position), block.ids(self.ends.target.position)
        if self.sample.konect_shape and self.ends.two_mode:
            return [f"left:{id_}" for id_ in sources], [f"right:{id_}" for id_ in targets]
        return sources, targets

    def _doubt_kinds(self) -> None:
        """As "donor_id,charity_id", whose names say neither that they are of one kind nor of two."""
        source, target, _ = self.ends
        if self.values.ends_are_named or not (source.numeric and source.ids & target.ids):
            return
        if "id" in source.words & target.words and source.words != target.words:
            self.source.notes.doubt(
                "two-mode",
                f"The same number in {source.title} and {target.title} was taken for one node. If they number "
                "different things, pass --layout two-mode; if not, --layout edges.",
            )

    def _doubt_lists(self, rows: GraphBuilder) -> None:
        """Those that the first rows did not show, or that are among the sources."""
        texts = rows.numbering.texts
        for id_ in (text for text in texts if "|" in text or ";" in text):
            if all(name.strip() in texts for name in re.split("[|;]", id_)):
                doubt_list(id_, self.source.notes)
                return

    def _check_first_row(self, rows: GraphBuilder) -> None:
        """It may be a header or a title that the reader does not know, or the numbers of nodes and edges."""
        row, count = self.table.outline.example, sum(map(len, rows.sources))
        if row is None or count < 2:
            return
        are_counts = count > 5 and row.cells[1:] == [str(count - 1)]
        if not are_counts and all(map(NUMBER.fullmatch, row.cells[:2])):
            return
        first = rows.sources[0][0], rows.targets[0][0]
        doubtful = first[1:] if are_counts else first
        if sum(np.count_nonzero(np.isin(keys, doubtful)) for keys in rows.sources + rows.targets) > len(
            doubtful
        ):
            return
        ids, (sources, targets) = rows.numbering.finish(rows.sources, rows.targets)
        if are_counts:
            reason = "it may be the numbers of nodes and edges"
            likely = row.cells[0] == str(len(distinct(np.concatenate([sources[1:], targets[1:]]))))
        else:
            reason = "neither id comes again"
            mentions = np.bincount(np.concatenate([sources, targets]))
            alone = np.count_nonzero((mentions[sources] == 1) & (mentions[targets] == 1))
            shapes = [_shape(id_) for id_ in ids[:: 1 + len(ids) // 1000]]
            likely = (
                count > 10
                and alone == 1
                and all(shapes.count(_shape(ids[end[0]])) <= 2 for end in (sources, targets))
            )
        advice = "Settle it with --header or --no-header."
        if likely:
            raise FileError(f"{shown(', '.join(row.cells))} is unlike an edge: {reason}. {advice}", row.line)
        self.source.notes.doubt(
            "header",
            f"Line {row.line} ({shown(', '.join(row.cells))}) was read as an edge, though {reason}. {advice}",
        )


def _shape(id_: str) -> str:
    """What "Ann Lee" shares with "Bo Dunn", and "u17" with "u4"."""
    return re.sub(r"[A-Z]+", "A", re.sub(r"[^\W\dA-Z_]+", "a", re.sub(r"\d+", "0", id_)))
