"""What a refresh found, in words."""

from collections import Counter
from collections.abc import Iterator

from coterie.results import Refreshed


def describe(found: Refreshed) -> Iterator[str]:
    yield "Checked {checked:,} accounts and read {lists_read:,} lists in {requests:,} requests.".format_map(
        found
    )
    yield "Ties: {added:,} added, {removed:,} removed.".format_map(found)
    yield "Accounts: {erased:,} erased, {gone:,} gone for now, {failed:,} could not be asked.".format_map(
        found
    )
    kinds = Counter({link["predecessor"]: link["kind"] for link in found["communities"]}.values())
    yield f"Communities: {', '.join(f'{count} {kind}' for kind, count in kinds.items()) or 'none has changed much'}."
    for release in found["releases"]:
        yield f"Withdraw {release['folder'] or 'a partition'} ({release['method']}): it holds an erased account."
    if not found["finished"]:
        yield "--max-requests is spent. With a higher one, the refresh goes on where it stopped."
