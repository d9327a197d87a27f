// Saves every page of a list as one file. A plain link could not bear the token.

import { request } from "./api.js";

/**
 * @param {string} target a path under /api/v1/, with a query that asks for CSV or MRT
 * @returns {Promise<string[]>} the codes of the reasons why the file may be incomplete
 */
export async function download(target) {
  const [path, query] = target.split("?");
  const pages = [];
  const doubts = new Set();
  let cursor = null;
  do {
    const response = await request(cursor ? `${target}&cursor=${encodeURIComponent(cursor)}` : target, {
      patient: true,
    });
    // Only CSV has further pages, and each repeats the line of column names.
    pages.push(cursor ? (await response.text()).replace(/^[^\n]*\n/, "") : await response.blob());
    for (const code of response.headers.get("Ribtide-Incomplete")?.split(", ") ?? []) doubts.add(code);
    cursor = response.headers.get("Ribtide-Next");
  } while (cursor);

  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(pages));
  link.download = `ribtide-${path.replaceAll("/", "-")}.${new URLSearchParams(query).get("format")}`;
  link.click();
  URL.revokeObjectURL(link.href);
  return [...doubts];
}
