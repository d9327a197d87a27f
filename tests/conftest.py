"""Fixtures that any end-to-end test may name."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from feeds import make_scenarios
from harness.browser import browser_fixture, expected_errors_fixture, page_fixture
from harness.collector import Collector
from harness.history import history_fixture
from harness.kafka import kafka_fixture
from harness.postgres import postgres_fixture

__all__ = [
    "browser_fixture",
    "expected_errors_fixture",
    "history_fixture",
    "kafka_fixture",
    "page_fixture",
    "postgres_fixture",
]


@pytest.fixture
def collector(tmp_path: Path) -> Iterator[Collector]:
    """`ribtide serve` with its default settings."""
    with Collector(tmp_path / "collector") as running:
        yield running


@pytest.fixture(scope="session")
def scenarios(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder with NAME.bmp and NAME.expected.json of each generated scenario."""
    folder = tmp_path_factory.mktemp("scenarios")
    for case in make_scenarios.cases():
        make_scenarios.write(folder, *case)
    return folder
