/** What an agent watches unless it is told otherwise. They keep a flood of new flows from taking all memory. */
export const MAX_FLOWS = 20_000;
export const LEDGER_MEGABYTES = 50;
/** The storms of unreachables that one agent tells of, and the prefixes on each side of one. */
export const MAX_STORMS = 16;
export const MAX_PREFIXES = 256;
