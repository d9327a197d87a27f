// Talks to the collector.

import { queryString } from "./place.js";

const TOKEN_KEY = "ribtide-token";
const DEADLINE_MS = 30_000;
const STATUS_DEADLINE_MS = 8000; // it reads no history, and its failure raises the banner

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

/**
 * @param {string} target a path under /api/v1/, with its query
 * @param {{method?: string, body?: object, bearer?: string | null, patient?: boolean}} options `patient` lifts the
 *   deadline, for a file of any size
 */
export async function request(target, { method = "GET", body, bearer = token(), patient = false } = {}) {
  const response = await fetch(`api/v1/${target}`, {
    method,
    body: body && JSON.stringify(body),
    headers: {
      ...(bearer && { Authorization: `Bearer ${bearer}` }),
      ...(body && { "Content-Type": "application/json" }),
    },
    signal: patient ? null : AbortSignal.timeout(target.startsWith("status") ? STATUS_DEADLINE_MS : DEADLINE_MS),
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new ApiError(response.status, refusal.error ?? `HTTP status ${response.status}`);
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
 * @returns {Promise<List<any>>}
 */
export async function search(path, query) {
  try {
    return await get(path, query);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status === 401) throw error;
    return { items: [], next: null, error: error.message };
  }
}
