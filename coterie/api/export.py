"""`coterie.export`."""

from typing import Literal, get_args

from coterie.api.files import DRAWING_SUFFIXES, write_graph
from coterie.api.show import COMMUNITY
from coterie.errors import CoterieError
from coterie.files import write_table
from coterie.files.atomic import PathLike
from coterie.files.writing import TABLE_SUFFIXES, check_output, output_suffix
from coterie.options import as_path, check_choice
from coterie.storage import communities, past
from coterie.storage.crawl_file import CrawlFile
from coterie.understanding import exports
from coterie.understanding.labels import Labeller
from coterie.understanding.members import read_members

Export = Literal["order", "edges", "sealed", "nested", "members", "links", "changes", "live"]


def export(
    what: Export,
    *,
    db: PathLike,
    output: PathLike,
    community: int | None = None,
    at: past.Moment | None = None,
) -> int:
    """Write part of a crawl under its stable ids. Nothing is anonymized, and the crawl may be running.

    Args:
        what: the fetch "order", the "edges", the "sealed" communities of level 0, the "nested" ones of every
            level, their "members" with handles and centralities, the "links" between them, the "changes"
            of ties that refreshes have found, or the "live" partition.
        db: the crawl's database.
        output: its ending picks the format. In .gexf or .graphml, ties and communities are a drawing for Gephi.
        community: the id of a sealed community of any level, to which the export is narrowed.
        at: a date or a time, for the crawl as it stood then. A date means the end of that day.

    Returns:
        The number of rows, or of a drawing's edges.

    Raises:
        CoterieError: if there is no such export or community, or the file cannot be written.

    >>> import networkx
    >>> _ = coterie.run(networkx.ring_of_cliques(6, 12), db="my.db", start="0", release="none")
    >>> coterie.export("members", db="my.db", community=0, output="members.csv")
    12
    """
    check_choice("export", what, get_args(Export))
    file, output = CrawlFile(db), as_path(output, "-o")
    if community is not None:
        community = COMMUNITY.validated("community", community)
    until = None if at is None else past.seconds(at)
    if what == "live" and until is not None:
        raise CoterieError("The live partition has no history. Leave --at out.")
    file.refuse_overwrite(output)
    formats = (*TABLE_SUFFIXES, *(() if what in ("order", "changes", "live") else DRAWING_SUFFIXES))
    check_output(output, formats)
    if community is not None:
        with file.reading(at) as database:
            communities.seal(database, community)
    # All is read before any is written, so that a slow output does not hold up a running crawl's checkpoints.
    if (suffix := output_suffix(output, formats)) in DRAWING_SUFFIXES:
        return _draw(file, what, community, output, suffix, at)
    if what == "edges":
        with file.reading(at) as database:
            graph = exports.account_graph(database, community)
        write_graph(graph, output)
        return graph.edge_count
    with file.reading(at) as database:
        table = exports.table(database, what, community, until)
    write_table(output, table.header, table.rows)
    return table.length


def _draw(
    file: CrawlFile,
    what: Export,
    community: int | None,
    output: PathLike,
    suffix: str,
    at: past.Moment | None,
) -> int:
    from coterie.understanding.drawings import write_coloured

    members = None
    with file.reading(at) as database:
        if what == "links":
            graph = exports.community_map(database, community)
        elif community is None:
            graph = exports.account_graph(database, None, sealed=what != "edges", marked=True)
        else:
            members = read_members(database, community, Labeller(database))
    if members:
        graph = members.graph()
    write_coloured(output, suffix, graph, "inner_community" if members else "community")
    return graph.edge_count
