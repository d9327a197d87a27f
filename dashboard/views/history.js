// Searches the stored windows.

import { search } from "../lib/api.js";
import { count, duration } from "../lib/format.js";
import { KINDS, OUTCOMES } from "../lib/words.js";
import { empty, heading, muted, panel, problems } from "../parts/basics.js";
import { PERIODS, choiceField, filters, searchField, withPeriod } from "../parts/filters.js";
import { csvButton, pager, table } from "../parts/table.js";
import { windowTable } from "../parts/windows.js";

/** @type {Column<Durations>[]} */
const DURATION_COLUMNS = [
  { title: "Kind", cell: ({ kind }) => KINDS[kind]?.title ?? kind },
  { title: "Windows", cell: (row) => count(row.count), style: "number" },
  { title: "Shortest", cell: (row) => duration(row.min_us), style: "number minor" },
  { title: "Median", cell: (row) => duration(row.p50_us), style: "number" },
  { title: "90th percentile", cell: (row) => duration(row.p90_us), style: "number" },
  { title: "99th percentile", cell: (row) => duration(row.p99_us), style: "number" },
  { title: "Longest", cell: (row) => duration(row.max_us), style: "number" },
];

/** @type {View} */
export async function history(place) {
  const query = withPeriod(place.query);
  const hasCompleted = query.state !== "open" && (query.outcome ?? "completed") === "completed";
  const [list, durations] = await Promise.all([
    search("windows", { ...query, limit: 50 }),
    hasCompleted ? search("durations", { ...query, state: null, outcome: null, cursor: null }) : { items: [] },
  ]);
  const nothing = Object.keys(place.query).length
    ? empty("No window matches", "Try fewer filters, or a longer period.")
    : empty("No window yet", "Each refresh and each first table is kept here, once a router is connected.");
  const content = [
    heading("History"),
    filters(
      searchField(),
      choiceField("period", "Last", Object.keys(PERIODS), "all time"),
      choiceField("kind", "Kind", Object.keys(KINDS)),
      choiceField("outcome", "Outcome", Object.keys(OUTCOMES)),
      choiceField("stalled", "Stalled", ["true", "false"]),
    ),
    problems(list),
    durations.items.length > 0 &&
      panel(
        "Durations",
        muted("of the completed windows that match"),
        table(DURATION_COLUMNS, durations.items, (row) => row.kind),
      ),
    panel("Windows", csvButton("windows", query), list.items.length ? windowTable(list.items) : nothing, pager(list)),
  ];
  return { title: "History", content, lasts: 10_000 };
}
