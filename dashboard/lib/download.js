// Saves every page of a list as one CSV file. A plain link could not bear the token.

import { request } from "./api.js";

/** @param {string} target a path under /api/v1/, with a query that asks for CSV */
export async function download(target) {
  const pages = [];
  let cursor = null;
  do {
    const response = await request(cursor ? `${target}&cursor=${encodeURIComponent(cursor)}` : target);
    const text = await response.text();
    pages.push(cursor ? text.slice(text.indexOf("\n") + 1) : text);
    cursor = response.headers.get("Ribtide-Next");
  } while (cursor);

  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(pages, { type: "text/csv" }));
  link.download = `ribtide-${target.split("?")[0].replaceAll("/", "-")}.csv`;
  link.click();
  URL.revokeObjectURL(link.href);
}
