/** Requests and replies that are changed on their way between agents at work. A record is a kind of message, a time, and an edit. */
import { EDIT_BYTES, edited } from '../edits.ts';
import { playEpisode } from '../episode.ts';
import { joined, pick, recordsIn } from '../records.ts';

export const parsers = /hierarchy\//;

const KINDS = ['ask', 'keep-alive', 'status', 'lookup', 'reports'].flatMap((type) => [
  type,
  `${type} reply`,
]);
const LEAD_BYTES = 3;
const STEP_MS = 50;
const MAX_EDITS = 16;

export const seeds = () =>
  KINDS.map((_, kind) =>
    joined([3, 20, 50].map((field) => Buffer.of(kind, 2 * field, 60, field, 0, 2, field))),
  );

export function fuzz(input) {
  const records = [...recordsIn(input, LEAD_BYTES + EDIT_BYTES)].slice(0, MAX_EDITS);
  const network = playEpisode((kind, message, atMs) => {
    for (const record of records) {
      const [kindByte, from, steps] = record;
      const isDue = atMs >= from * STEP_MS && atMs < (from + steps) * STEP_MS;
      if (isDue && pick(KINDS, kindByte) === kind)
        message = edited(message, record.subarray(LEAD_BYTES));
    }
    return message;
  });
  network.stationIncidents();
  network.trees();
}
