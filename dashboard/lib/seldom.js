// For answers that are costly or slow, on pages that update every two seconds.

const PATIENCE_MS = 1000;
const FAILURE_LASTS_MS = 60_000;
const MOST_KEPT = 50;

/** @type {Map<string, {answer?: any, until: number, pending: Promise<void> | null}>} */
const kept = new Map();

/**
 * Asks again only once the last answer is `lastsMs` old, and never twice at once. It waits a second at most and then
 * gives the answer before, or nothing, so that a slow database does not hold up the page. A failure is an answer
 * with an `error`. It is kept too, though briefly, since a question that timed out was the costliest of all.
 * @param {string} key tells the question from others
 * @param {number} lastsMs
 * @param {() => Promise<any>} ask
 * @returns {Promise<any>}
 */
export async function seldom(key, lastsMs, ask) {
  const entry = kept.get(key) ?? { until: 0, pending: null };
  kept.delete(key);
  kept.set(key, entry);
  if (kept.size > MOST_KEPT) kept.delete([...kept.keys()][0]);

  const keep = (/** @type {any} */ answer, /** @type {number} */ ms) =>
    void Object.assign(entry, { answer, until: Date.now() + ms });
  if (!entry.pending && Date.now() >= entry.until) {
    entry.pending = ask()
      .then(
        (answer) => keep(answer, lastsMs),
        (error) => keep({ items: [], error: error.message }, Math.min(lastsMs, FAILURE_LASTS_MS)),
      )
      .finally(() => (entry.pending = null));
  }
  await Promise.race([entry.pending, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
  return entry.answer;
}
