/** The bounds of any test, and what it has unless told otherwise. An agent's own limits are lower. */
import { MIN_TEST_BYTES } from '../packet/test-packet.ts';

export const TEST = {
  port: { least: 1024, most: 65_535, usual: 7682 },
  rate: { least: 1, most: 20_000, usual: 50 },
  size: { least: MIN_TEST_BYTES, most: 8972, usual: 200 },
  ttl: { least: 1, most: 255, usual: 32 },
  dscp: { least: 0, most: 63, usual: 0 },
  durationMs: { least: 1000, most: 86_400_000, usual: 10_000 },
  leadInMs: { least: 0, most: 60_000, usual: 0 },
  holdMs: { least: 3000, most: 300_000, usual: 15_000 },
  windowMs: { least: 1000, most: 3_600_000, usual: 10_000 },
};

export const STANDING_ROUND_MS = 60_000;
/** Between a schedule's tests. */
export const EVERY_MS = { least: 10_000, most: 366 * 86_400_000 };

export const MAX_TEST_SENDERS = 32;
export const MAX_TEST_RECEIVERS = 2000;
/** From all senders of a test. A receiver keeps a byte for each. */
export const MAX_TEST_PACKETS = 20_000_000;

/** What an agent allows unless its options say otherwise. */
export const USUAL_TEST_LIMITS = { rate: 1000, durationMs: 3_600_000, atOnce: 4 };
