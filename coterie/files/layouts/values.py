"""The columns of an edge list beside its ends: weights, probabilities, and those that are left out."""

import re

from coterie.files.blocks import Block
from coterie.files.drafts import VALUE_KINDS, choose_values
from coterie.files.layouts.flags import Flags
from coterie.files.layouts.sample import Column, Sample
from coterie.files.names import AMOUNTS, IDENTIFIERS
from coterie.files.numbers import NumberColumn
from coterie.files.opening import Input
from coterie.files.outline import choose_columns
from coterie.files.problems import FileError
from coterie.files.schemas import EDGES
from coterie.graph import Floats

KONECT_WEIGHTS = ("posweighted", "weighted", "positive")


class ValueColumns:
    def __init__(self, sample: Sample, source: Input) -> None:
        self.sample, self.reading, self.notes = sample, source.reading, source.notes
        table, reading = sample.table, source.reading
        ends = set(table.positions.values())
        self.ends_option = ",".join(sample.columns[at].option for at in table.positions.values())
        found = (
            choose_columns(table.outline, EDGES, reading) if reading.columns else EDGES.find(sample.header)
        )
        self.ends_are_named = EDGES.is_named_by(sample.header)
        places = {kind: at for kind, at in found.items() if kind not in EDGES.required and at not in ends}
        spare = [column for column in sample.columns if column.position not in {*ends, *places.values()}]
        spare = [column for column in spare if column.name or column.position > max(ends)]
        self.in_dict = next((column for column in spare if column.holds_dicts), None)
        if self.in_dict and not places:
            places = {
                kind: self.in_dict.position
                for kind in VALUE_KINDS
                if any(_entry(kind, cell) for cell in self.in_dict.ids)
            }
        elif spare and not places:
            places = self._unnamed_value(spare)
        self.columns = self._numbers(places)
        table.positions |= {kind: column.position for kind, column in self.columns.items()}
        weight = sample.columns[self.columns["weight"].position] if "weight" in self.columns else None
        settled = reading.edge_values == "ignore" or "value" in places or sample.konect_shape
        self.flags = Flags(sample, [] if settled else spare, weight, self._advice)
        table.positions |= {f"flag {column.position}": column.position for column in self.flags.denials}

    def read(self, block: Block) -> dict[str, Floats]:
        values = {}
        for kind, column in self.columns.items():
            if self.in_dict and column.position == self.in_dict.position:
                entries = [_entry(column.name, cell) for cell in block.texts(column.position)]
                values[kind] = column.parse(entries, block.lines)
            else:
                values[kind] = column.read(block)
        return values

    def _advice(self, column: Column) -> str:
        return f"--columns {self.ends_option},{column.option} --edge-values weight"

    def _unnamed_value(self, spare: list[Column]) -> dict[str, int]:
        """One without a telling name counts only if KONECT's first line or --edge-values says what it is."""
        sample, wanted = self.sample, self.reading.edge_values
        if sample.konect_weights in KONECT_WEIGHTS and not sample.header:
            return {"weight": spare[0].position}
        numbers = [column for column in spare if column.numeric or column.yes_or_no]
        if wanted in VALUE_KINDS:
            if sample.header and len(numbers or spare) > 1:
                raise FileError(f"say which column holds the {wanted}, as the third of --columns.")
            return {"value": (numbers or spare)[0].position}
        if wanted or sample.konect_shape or (self.reading.columns and not sample.header):
            return {}
        if not sample.header:
            self.notes.doubt(
                "value",
                f"{'The third column' if spare[0].position == 2 else spare[0].title.capitalize()} has no name, so it "
                "was left out. Say what it is with --edge-values weight, probability or ignore."
                + " If it names further neighbours, pass --layout lists."
                * sample.columns[0].unique,
            )
        elif amounts := [
            column
            for column in numbers
            if not (column.timed or column.words & IDENTIFIERS or column.yes_or_no)
        ]:
            best = max(amounts, key=lambda column: bool(column.words & AMOUNTS))
            option = (
                "--edge-values weight"
                if len(numbers) == 1 and not self.reading.columns
                else self._advice(best)
            )
            titles = ", ".join(column.title for column in amounts[:6])
            sentence = (
                f"The values in {titles} were left out. To weigh the ties by {best.title}, pass {option}."
            )
            self.notes.doubt("value", sentence) if best.words & AMOUNTS else self.notes.fact(sentence)
        return {}

    def _numbers(self, places: dict[str, int]) -> dict[str, NumberColumn]:
        table, reading = self.sample.table, self.reading
        named = [kind for kind in VALUE_KINDS if kind in places]
        if "value" in places:
            named = [kind for kind in named if places[kind] == places["value"]]
            if not named and not reading.edge_values:
                raise FileError(
                    "say what the third of --columns holds, with --edge-values weight or probability."
                )
        columns = {}
        for kind, origin in choose_values(
            named, ["value"] if "value" in places else named, reading.edge_values
        ).items():
            self.notes.fact(f"Each edge's {kind} is from {table.title(places[origin])}.")
            name, advice = kind if origin == "value" else origin, ", or pass --edge-values ignore"
            columns[kind] = NumberColumn(places[origin], name, reading.decimal, table.grid.delimiter, advice)
        return columns


def _entry(key: str, cell: str) -> str:
    found = re.search(rf"""[{{,]\s*['"]{key}['"]:\s*(?:np\.\w+\()?['"]?([^,}})'"]*)""", cell, re.I)
    return found[1] if found else ""
