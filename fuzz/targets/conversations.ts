/** Requests and replies that are changed on their way between agents at work. A record is a kind of message, a time, and an edit. */
import { Chance } from '../../sim/virtual/chance.ts';
import { EDIT_BYTES, edited } from '../edits.ts';
import { playEpisode } from '../episode.ts';
import { pick } from '../records.ts';

export const parsers = /hierarchy\//;

const KINDS = ['ask', 'keep-alive', 'status', 'lookup', 'reports'].flatMap((type) => [
  type,
  `${type} reply`,
]);
const LEAD_BYTES = 3;
const RECORD_BYTES = LEAD_BYTES + EDIT_BYTES;
const STEP_MS = 50;
const MAX_EDITS = 48;

/** An episode is slow, so each makes many edits, and any bytes will do. */
export const seeds = () =>
  [1, 2, 4, 8, 16, 24, 32, 48].map((edits) =>
    Buffer.from(new Chance(edits).bytes(edits * RECORD_BYTES)),
  );

export function fuzz(input) {
  const length = Math.min(Math.floor(input.length / RECORD_BYTES), MAX_EDITS);
  const records = Array.from({ length }, (_, at) =>
    input.subarray(at * RECORD_BYTES, (at + 1) * RECORD_BYTES),
  );
  const network = playEpisode((kind, message, atMs) => {
    for (const record of records) {
      const [kindByte, from, steps] = record;
      const isDue = atMs >= from * STEP_MS && atMs < (from + (steps % 64)) * STEP_MS;
      if (isDue && pick(KINDS, kindByte) === kind)
        message = edited(message, record.subarray(LEAD_BYTES));
    }
    return message;
  });
  network.stationIncidents();
  network.trees();
}
