// Arithmetic, searching, and numbers as text.

/** @param {number} value @param {number} least @param {number} most */
export function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}

/** The last place in an ascending list with at most `value`, or -1. @param {ArrayLike<number>} list @param {number} value */
export function lastAtMost(list, value) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (list[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The least and the greatest, leaving out NaN. @param {Iterable<number>} values @returns {[number, number]} */
export function extent(values) {
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  return least <= most ? [least, most] : [0, 0];
}

/** @param {number[]} values @returns {number | undefined} */
export function median(values) {
  return Float64Array.from(values).sort()[values.length >> 1];
}

/** The least of 1, 2, 5, 10, 20, … that is at least `size`. @param {number} size */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size) ?? 10);
}

/** About `count` round values, from at most `least` to at least `most`. @param {number} least @param {number} most @param {number} count */
export function roundTicks(least, most, count, finest = 0) {
  const span = Math.max(most - least, Math.abs(most) * 1e-9) || 1;
  const step = Math.max(finest, roundStep(span / count));
  const first = Math.floor(least / step + 1e-9);
  const length = Math.max(2, Math.ceil(most / step - 1e-9) - first + 1);
  return Array.from({ length }, (_, place) => Number(((first + place) * step).toPrecision(14)));
}

/** @param {number} count @param {string} noun */
export function counted(count, noun, plural = `${noun}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

/** @param {number} share */
export function percentage(share) {
  return `${Number((share * 100).toPrecision(10))}%`;
}
