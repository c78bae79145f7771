import shutil
from contextlib import AsyncExitStack

import aiohttp
import pytest

from coterie.web.server import serve_web
from tests.web.fixtures import NotingDaemon, make_crawl


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    return make_crawl(tmp_path_factory.mktemp("original"))


@pytest.fixture
def db(original, tmp_path):
    return shutil.copytree(original.parent, tmp_path / "crawl") / original.name


@pytest.fixture
def daemon(db):
    return NotingDaemon(db)


@pytest.fixture
async def connect(db):
    """Starts a server, and gives a client of it."""
    async with AsyncExitStack() as stack:

        async def start(daemon=None, token=None, path=db):
            url = await stack.enter_async_context(serve_web(path, "127.0.0.1:0", token=token, daemon=daemon))
            return await stack.enter_async_context(aiohttp.ClientSession(url))

        yield start


@pytest.fixture
async def client(connect, daemon):
    return await connect(daemon)
