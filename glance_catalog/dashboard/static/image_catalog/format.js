/** Numbers, sizes and times in the user's language. */

const locale = globalThis.horizon?.languageCode || undefined;
const numbers = new Intl.NumberFormat(locale, {maximumFractionDigits: 1});
const dates = new Intl.DateTimeFormat(locale, {dateStyle: "medium", timeStyle: "long"});
const MINUTE = 60 * 1000;
const DAY = 24 * 60 * MINUTE;
const AGES = /** @type {const} */ ([
  ["year", 365 * DAY], ["month", 30 * DAY], ["day", DAY], ["hour", 60 * MINUTE], ["minute", MINUTE],
]).map(([unit, length]) => ({
  length,
  words: new Intl.NumberFormat(locale, {style: "unit", unit, unitDisplay: "long"}),
}));

/** Stands for a value that an image lacks. */
export const NONE = "-";

/** @param {number} value */
export function number(value) {
  return numbers.format(value);
}

/** @param {number | null | undefined} bytes Shown in Horizon's units, which are powers of 1,024. */
export function size(bytes) {
  if (bytes === null || bytes === undefined) {
    return NONE;
  }
  const units = [
    ngettext("%(size)s byte", "%(size)s bytes", bytes),
    gettext("%(size)s KB"), gettext("%(size)s MB"), gettext("%(size)s GB"), gettext("%(size)s TB"),
  ];
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);
  return interpolate(units[power], {size: number(bytes / 1024 ** power)}, true);
}

/** @param {string} time ISO 8601. */
export function age(time) {
  const passed = Date.now() - Date.parse(time);
  const unit = AGES.find(({length}) => passed >= length);
  return unit ? unit.words.format(Math.floor(passed / unit.length)) : gettext("Just now");
}

/** @param {string} time ISO 8601. */
export function date(time) {
  return dates.format(new Date(time));
}

/**
 * Fill in a message whose only blank is %(count)s.
 * @param {string} message
 * @param {number} count
 */
export function counted(message, count) {
  return interpolate(message, {count: number(count)}, true);
}
