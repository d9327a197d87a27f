// What a few typed words may stand for. The collector has the last word on whether they are well formed.

const IPV4 = String.raw`(25[0-5]|2[0-4]\d|1?\d?\d)(\.(25[0-5]|2[0-4]\d|1?\d?\d)){3}`;
const WELL_KNOWN = /^(no-(export|advertise|export-subconfed|peer)|blackhole|graceful-shutdown)$/i;
const LARGEST_16_BITS = 0xffff;
const LARGEST_32_BITS = 0xffffffff;

/** @param {string} text */
export function isAddress(text) {
  return new RegExp(`^${IPV4}$`).test(text) || (/^[\da-f:.]+$/i.test(text) && URL.canParse(`http://[${text}]`));
}

/** @param {string} text */
export function isPrefix(text) {
  return isAddress(text.match(/^(.*)\/\d{1,3}$/)?.[1] ?? "");
}

/**
 * Takes "64500", "AS64500", and "AS1.10" as RFC 5396 has it.
 * @param {string} text
 */
export function asNumber(text) {
  const dotted = text.match(/^as ?(\d+)\.(\d+)$/i);
  const number = dotted ? Number(dotted[1]) * 65536 + Number(dotted[2]) : Number(text.match(/^(?:as ?)?(\d+)$/i)?.[1]);
  return number <= LARGEST_32_BITS ? number : null;
}

/** @param {string} text */
export function isCommunity(text) {
  if (!/^\d+(:\d+){1,2}$/.test(text))
    return WELL_KNOWN.test(text) || (/^[a-z][\w-]*:\S+$/i.test(text) && !isAddress(text));
  const numbers = text.split(":").map(Number);
  return Math.max(...numbers) <= (numbers.length === 2 ? LARGEST_16_BITS : LARGEST_32_BITS);
}

/**
 * A route target has the same form.
 * @param {string} text
 */
export function isRd(text) {
  if (!new RegExp(`^(\\d+|${IPV4}):\\d+$`).test(text)) return false;
  const [administrator, assigned] = text.split(":").map(Number);
  if (administrator > LARGEST_32_BITS) return false;
  return assigned <= (administrator <= LARGEST_16_BITS ? LARGEST_32_BITS : LARGEST_16_BITS);
}
