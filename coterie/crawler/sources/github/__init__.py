"""GitHub: GraphQL with a token, REST without. Accounts are keyed by their numeric id."""

import logging
import os

from coterie.crawler.client import Client
from coterie.crawler.sources.base import Source
from coterie.crawler.sources.endpoints import read_token, server_url
from coterie.crawler.sources.github.graphql import GraphQLSource
from coterie.crawler.sources.github.rest import RestSource, parse_login
from coterie.errors import CoterieError

log = logging.getLogger(__name__)

PUBLIC_URL = "https://api.github.com"


def open_service(client: Client, *, ties: str, api_url: str | None, max_degree: int | None) -> Source:
    token = read_token("GITHUB_TOKEN", "GH_TOKEN")
    api = os.environ.get("GITHUB_FOLLOWS_API", "").lower() or ("graphql" if token else "rest")
    if api != "rest" and not (api == "graphql" and token):
        raise CoterieError(
            "GITHUB_FOLLOWS_API is 'rest', or 'graphql' if GITHUB_TOKEN is set. Mend or unset it."
        )
    if not token and not api_url:
        log.warning("GitHub allows 60 requests an hour without a token. Set GITHUB_TOKEN to get 5,000.")
    kind = GraphQLSource if api == "graphql" else RestSource
    return kind(client, server_url(api_url or PUBLIC_URL), token, ties, max_degree)


def plain_name(typed: str) -> str:
    return f"@{parse_login(typed)}"
