import { search } from "../lib/api.js";
import { ALERT_TITLES } from "../lib/words.js";
import { alertTable } from "../parts/alerts.js";
import { empty, heading, panel, problems } from "../parts/basics.js";
import { choiceField, filters, searchField } from "../parts/filters.js";
import { siblings } from "../parts/header.js";
import { csvButton, pager } from "../parts/table.js";

/** @type {View} */
export async function alerts(place) {
  const { query } = place;
  const list = await search("alerts", { ...query, limit: 50 });
  const nothing = Object.keys(query).length
    ? empty("No alert matches", "Try fewer filters.")
    : empty(
        "No alert has fired",
        "Alerts appear here by themselves. To be paged, start the collector with --webhook URL.",
      );
  const content = [
    heading("Alerts", siblings(place)),
    filters(
      searchField(),
      choiceField("state", "State", { firing: "firing", resolved: "ended" }),
      choiceField("name", "Alert", ALERT_TITLES),
    ),
    problems(list),
    panel(
      "Newest first",
      csvButton("alerts", query),
      list.items.length ? alertTable(list.items) : nothing,
      pager(list),
    ),
  ];
  return { title: "Alerts", content };
}
