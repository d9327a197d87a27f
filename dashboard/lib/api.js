// Talks to the collector.

import { queryString } from "./place.js";

const TOKEN_KEY = "ribtide-token";
const DEADLINE_MS = 30_000;
const STATUS_DEADLINE_MS = 8000; // it reads no history, and its failure raises the banner
const PATIENCE_MS = 1000;

export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function token() {
  return sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);
}

/**
 * @param {string | null} value
 * @param {boolean} lasting keep it after the tab closes
 */
export function setToken(value, lasting = false) {
  sessionStorage.removeItem(TOKEN_KEY);
  localStorage.removeItem(TOKEN_KEY);
  if (value) (lasting ? localStorage : sessionStorage).setItem(TOKEN_KEY, value);
}

/** @param {string} target a path under /api/v1/, with its query */
export async function request(target) {
  const response = await fetch(`api/v1/${target}`, {
    headers: token() ? { Authorization: `Bearer ${token()}` } : {},
    signal: AbortSignal.timeout(target.startsWith("status") ? STATUS_DEADLINE_MS : DEADLINE_MS),
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new ApiError(response.status, body.error ?? `HTTP status ${response.status}`);
}

/**
 * @param {string} path
 * @param {Query} query
 * @returns {Promise<any>}
 */
export async function get(path, query = {}) {
  return (await request(path + queryString(query))).json();
}

/**
 * A list whose filters the user typed, or that needs history: a refusal becomes its `error`.
 * @param {string} path
 * @param {Query} query
 * @returns {Promise<List<any> & {error?: string}>}
 */
export async function search(path, query) {
  try {
    return await get(path, query);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status === 401) throw error;
    return { items: [], next: null, error: error.message };
  }
}

/**
 * For the history on a page about the present, which a slow database must not hold up. The function
 * returned waits a second at most, then gives the answer before.
 * @param {string} path
 * @param {Query} query
 */
export function inBackground(path, query) {
  /** @type {List<any>} */
  let latest = { items: [], next: null, history_error: "it has not answered yet" };
  /** @type {Promise<void> | null} */
  let pending = null;

  return async () => {
    pending ??= get(path, query)
      .then(
        (list) => void (latest = list),
        (error) => void (latest = { ...latest, history_error: error.message }),
      )
      .finally(() => (pending = null));
    await Promise.race([pending, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
    return latest;
  };
}
