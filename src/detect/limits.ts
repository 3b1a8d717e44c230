/** What an agent watches unless it is told otherwise. They keep a flood of new flows from taking all memory. */
export const MAX_FLOWS = 20_000;
export const LEDGER_MEGABYTES = 50;
