import { get } from "../lib/api.js";
import { html } from "../lib/dom.js";
import { bytes, count, duration } from "../lib/format.js";
import { rpkiState } from "../lib/known.js";
import { badge, empty, heading, muted, notice, panel, tiles } from "../parts/basics.js";
import { validatorPanel } from "../parts/rpki.js";
import { table } from "../parts/table.js";

const BEHIND_US = 10e6;

/** @param {Sink} sink */
function health(sink) {
  if (!sink.connected) return badge("down", "bad");
  return sink.backlog_age_us > BEHIND_US ? badge("behind", "warning") : badge("healthy", "good");
}

/** @type {Column<Sink>[]} */
const COLUMNS = [
  { title: "Sink", cell: (sink) => html("strong", {}, sink.name) },
  { title: "State", cell: health },
  {
    title: "Backlog",
    cell: (sink) => [count(sink.backlog_events), muted(` (${bytes(sink.backlog_bytes)})`)],
    style: "number",
  },
  {
    title: "Oldest waiting",
    cell: (sink) => duration(sink.backlog_events ? sink.backlog_age_us : undefined),
    style: "number",
  },
  { title: "Delivered", cell: (sink) => count(sink.delivered_events), style: "number" },
  { title: "Failures", cell: (sink) => count(sink.failures), style: "number" },
  { title: "Set aside", cell: (sink) => count(sink.set_aside), style: "number" },
  { title: "Last error", cell: (sink) => sink.last_error, style: "wrap", when: (sink) => sink.last_error },
];

/** @type {View} */
export async function sinks(_, { outbox, history }) {
  /** @type {List<Sink>} */
  const { items } = await get("sinks");
  const content = [
    heading("Sinks"),
    html(
      "p.subtitle",
      {},
      "Events wait in the outbox until every sink has them. A sink that is down catches up when it returns.",
    ),
    outbox.full && notice("bad", "The outbox is full. Bring back the sink with the largest backlog."),
    tiles([
      {
        label: "Outbox",
        value: bytes(outbox.bytes),
        note: `of ${bytes(outbox.max_bytes)}`,
        tone: outbox.full && "bad",
      },
      { label: "Events accepted", value: count(outbox.accepted_events) },
      { label: "Events shed", value: count(outbox.shed_events), tone: outbox.shed_events > 0 && "bad" },
      { label: "History", value: { sqlite: "SQLite", postgres: "PostgreSQL" }[history ?? ""] ?? "nothing" },
    ]),
    panel(
      "Delivery",
      null,
      items.length
        ? table(COLUMNS, items, (sink) => sink.name)
        : empty("No sink", "Add one with --kafka, --postgres, --jsonl or --webhook."),
    ),
    validatorPanel(await rpkiState()),
  ];
  return { title: "Sinks", content };
}
