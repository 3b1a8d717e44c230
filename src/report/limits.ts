/** An incident lists at most so many flows and agents. Their counts say how many there are. */
export const MAX_LISTED_FLOWS = 200;
export const MAX_LISTED_AGENTS = 100;
/** Flows may come and go for months within one incident. It tells so many apart. */
export const MAX_KNOWN_FLOWS = 100_000;
export const MAX_BONDS = 128;
/** Of an incident's course. */
export const MAX_STEPS = 100;
export const MAX_AS_NAME_LENGTH = 60;
