"""What the tests of the PostgreSQL sink share."""

from harness.collector import Collector
from harness.history import PostgresHistory
from harness.paths import ROOT


def assert_routes_once(history: PostgresHistory, collector: Collector) -> None:
    sent = [event["id"] for event in collector.events("route")]
    assert sent
    assert sorted(history.column("SELECT id FROM route_events")) == sorted(sent)


def make_schema(history: PostgresHistory, version: int) -> None:
    """As the release with this schema version left an empty database."""
    scripts = sorted(ROOT.glob("schema/migrations/postgres/*.sql"))[:version]
    history.execute(
        "".join(script.read_text() for script in scripts)
        + "CREATE TABLE schema_migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL);"
        + f"INSERT INTO schema_migrations SELECT generate_series(1, {version}), now()"
    )


def contents(history: PostgresHistory, *tables: str) -> dict[str, list[str]]:
    """The rows of these tables, or else of all that hold events, in a form that can be compared."""
    every = (
        "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p') "
        "AND NOT relispartition AND relname NOT IN ('sink_cursors', 'schema_migrations')"
    )
    names = tables or history.column(every)
    rows = history.query(
        " UNION ALL ".join(
            f"SELECT '{name}' AS name, ARRAY(SELECT jsonb_strip_nulls(to_jsonb(t))::text FROM {name} t ORDER BY 1)"
            for name in names
        )
    )
    return {row["name"]: row["array"] for row in rows}
