/** The figures that both ends of an exchange must agree on. */

/** A child is absent, and a parent gone, after three of these without a word. */
export const KEEP_ALIVE_MS = 1000;
/** The station counts an agent as down after three of these without a word. */
export const HEARTBEAT_MS = 10_000;

// Bounds on one message. Senders split their work to fit, and receivers refuse what doesn't.
export const MAX_FLOWS_PER_MESSAGE = 500;
/** A whole ledger and its newest packet. */
export const MAX_EXCERPT_ENTRIES = 2049;
export const MAX_ADDRESSES = 256;
export const MAX_LINK_ADDRESSES = 8;
export const MAX_CANDIDATES = 32;
export const MAX_REPORTS = 16;
export const MAX_WARNINGS = 64;
export const MAX_RECEIVERS = 16;
