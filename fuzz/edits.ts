/** Changes one field of a decoded message. Changes to its bytes mostly end at the schema, and these get past it. */
import { pick } from './records.ts';

export const EDIT_BYTES = 4;

const NUMBERS = [0, 1, -1, 0.5, 16, 255, 2 ** 31 - 1, 2 ** 32, 2 ** 53 - 1, 1e16, 1e300, -1e300];
const TEXTS = [
  ...['', 'src', 'r', 'h1', 'h2', '__proto__', 'constructor', 'x'.repeat(128)],
  ...['::', 'fe80::1%eth0', '::ffff:1.2.3.4', '0.0.0.0', '198.18.2.1/0', '::/128', '..>..#0'],
  ...['0000-01-01T00:00:00.000Z', '1970-01-01T00:00:00.000Z', '9999-12-31T23:59:59.999Z'],
];

/** An edit is which field, in two bytes, how to change it, and to what. */
export function edited(message, edit) {
  const copy = structuredClone(message);
  const fields = fieldsIn(copy);
  if (fields.length === 0) return copy;
  const [holder, name] = pick(fields, edit.readUInt16LE(0));
  const old = holder[name];
  const likes = fields
    .map(([other, key]) => other[key])
    .filter((each) => typeof each === typeof old);
  const [how, choice] = [edit[2] % 8, edit[3]];
  if (how === 0) holder[name] = pick([undefined, null], choice);
  else if (how === 1) holder[name] = structuredClone(pick(likes, choice));
  else holder[name] = changed(old, how, choice, edit.subarray(EDIT_BYTES));
  return copy;
}

function changed(old, how, choice, rest) {
  if (typeof old === 'boolean') return !old;
  if (typeof old === 'number')
    return how < 5 ? pick(NUMBERS, choice) : old + (choice - 128) * 1000 ** (how - 5);
  if (!Array.isArray(old)) return how < 6 ? pick(TEXTS, choice) : rest.toString();
  if (how === 2) return old.toReversed();
  if (how === 3) return old.slice(0, choice % 4);
  return how === 4 ? [...old, ...old] : [...old, pick(TEXTS, choice)];
}

/** Of a long list only the ends, or its entries would get nearly all edits. */
function fieldsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  const names = Object.keys(value);
  const kept = Array.isArray(value) && names.length > 3 ? [names[0], ...names.slice(-2)] : names;
  return kept.flatMap((name) => [[value, name], ...fieldsIn(value[name])]);
}
