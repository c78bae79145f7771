"""`coterie.show`."""

from __future__ import annotations

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, atomic_write
from coterie.files.writing import check_output
from coterie.options import Option, as_path
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.past import Moment
from coterie.understanding.portrait import Portrait, portray

COMMUNITY = Option(int, minimum=0)


def show(
    account: str | int | None = None,
    *,
    db: PathLike,
    community: int | None = None,
    output: PathLike | None = None,
    at: Moment | None = None,
) -> Portrait:
    """Who is in a community, who matters, what it is about and how it connects. The crawl may be running.

    Args:
        account: an id, a handle or a profile's URL. By default, the first start account that has a community.
        db: the crawl's database.
        community: the id of a sealed community of any level. By default, the account's smallest.
        output: a name that ends in .html, for one self-contained page with a drawing. It names real accounts.
        at: a date or a time, for the crawl as it stood then. A date means the end of that day.

    Returns:
        A `Portrait`, which draws itself in a notebook. `to_dict()` gives what `--json` prints.

    Raises:
        CoterieError: if the crawl has no such account or community, or the page cannot be written.

    >>> import networkx
    >>> _ = coterie.run(networkx.ring_of_cliques(6, 12), db="my.db", start="0", release="none")
    >>> portrait = coterie.show("5", db="my.db")
    >>> portrait.community["size"], portrait.account["degree_inside"]
    (12, 11)
    """
    file = CrawlFile(db)
    if community is not None:
        community = COMMUNITY.validated("community", community)
    if output is not None:
        output = as_path(output, "-o")
        file.refuse_overwrite(output)
        if output.suffix.lower() not in (".html", ".htm"):
            raise CoterieError(f"{output} would be a web page. End its name in .html.")
        check_output(output, (".html", ".htm"))
    portrait = portray(file, None if account is None else str(account), community, at)
    if output is not None:
        from coterie.web.portrait_page import render_page

        page = render_page(portrait).encode()
        with atomic_write(output, private=True) as written:
            written.write(page)
    return portrait
