import shutil

import pytest

from tests.understanding.crawl import make_crawl


@pytest.fixture(scope="session")
def levelled(tmp_path_factory):
    return make_crawl(tmp_path_factory.mktemp("levelled") / "crawl.db")


@pytest.fixture
def db(levelled, tmp_path):
    return shutil.copytree(levelled.parent, tmp_path / "crawl") / levelled.name
