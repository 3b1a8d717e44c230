/** The ranges and defaults of diagnostics, which for ping and traceroute are RFC 4560's. Every command loads this, so it imports nothing. */

export const PING = {
  count: { least: 1, most: 15, usual: 1 },
  size: { least: 0, most: 65_507, usual: 0 },
  timeoutMs: { least: 1000, most: 60_000, usual: 3000 },
  dsField: { least: 0, most: 255, usual: 0 },
};
export const MAX_FILL_BYTES = 1024;

export const TRACEROUTE = {
  size: PING.size,
  timeoutMs: PING.timeoutMs,
  dsField: PING.dsField,
  probesPerHop: { least: 1, most: 10, usual: 3 },
  port: { least: 1, most: 65_535, usual: 33_434 },
  firstTtl: { least: 1, most: 255, usual: 1 },
  maxTtl: { least: 1, most: 255, usual: 30 },
  /** Timeouts in a row that end the trace. With 0 or 255, none do. */
  maxFailures: { least: 0, most: 255, usual: 5 },
};

export const METHODS = ['auto', 'mtrace', 'mtrace2', 'unicast'] as const;
export const MTRACE = {
  maxHops: { least: 1, most: 255, usual: 32 },
  timeoutMs: { least: 1, most: 60_000, usual: 1000 },
  intervalMs: { least: 1, most: 3_600_000 },
};

/** An agent gives an operation up when its station has not asked after it for this long. */
export const DIAGNOSTIC_HOLD_MS = 10_000;

/** What an agent allows unless its options say otherwise. */
export const USUAL_PROBE_LIMITS = { rate: 20, atOnce: 10 };
