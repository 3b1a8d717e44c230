/** The figures of a poll that stations, agents and their users share. */

export const WINDOW_MS = { least: 1000, usual: 5000, most: 300_000 };
export const PER_ROUND = { least: 5, usual: 50, most: 1000 };
/** The shortest time between rounds. In less than two keep-alives, a child would often miss one. */
export const ROUND_MS = 2000;

/** The polls that a keep-alive carries. Each station has one at a time. */
export const MAX_POLLS = 4;
/** In all, more than a station has agents. */
export const MAX_MARKS = { inKeepAlive: 4000, inAll: 32_000 };
