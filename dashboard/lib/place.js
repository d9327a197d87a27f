// Each view has a URL, kept in the fragment so that the server and any proxy need know only "/".

/** @param {Query} query */
export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text && `?${text}`;
}

/** @returns {Place} */
export function here() {
  const [path, ...rest] = location.hash.replace(/^#\/?/, "").split("?");
  const [section, id = ""] = path.split("/");
  return { section, id, query: Object.fromEntries(new URLSearchParams(rest.join("?"))) };
}

/**
 * @param {string} path
 * @param {Query} query
 */
export function href(path, query = {}) {
  return `#/${path}${queryString(query)}`;
}

/**
 * This view, from its first page, with some parameters changed.
 * @param {Query} changes
 */
export function hrefWith(changes) {
  const { section, id, query } = here();
  return href(id ? `${section}/${id}` : section, { ...query, cursor: null, ...changes });
}
