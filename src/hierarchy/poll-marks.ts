/**
 * Silence proves nothing, so an agent with no excess to tell of leaves a mark: one number that says
 * who it is and what it could measure. Marks are gathered up the trees, and reach the station in bulk.
 */
import { createHash } from 'node:crypto';
import type { Flow } from '../packet/flow.ts';
import type { Question } from './poll-messages.ts';

/** What became of the flows that showed no excess. The order is part of the protocol. */
const OUTCOMES = ['within', 'unnumbered', 'blind', 'silent'] as const;
export type Outcome = (typeof OUTCOMES)[number];

const TICKETS = 2 ** 44;
const OUTCOME_SETS = 2 ** 8;

/** Stands for an agent in one poll. */
export function ticketOf(agent: string, poll: number): number {
  return createHash('sha256').update(`${poll} ${agent}`).digest().readUIntBE(0, 6) % TICKETS;
}

/** From 0 up to 1. It is drawn once for all rounds, so a round that is missed or heard twice does no harm. */
export function lotOf(ticket: number): number {
  return ticket / TICKETS;
}

export function markOf(ticket: number, outcomes: ReadonlySet<Outcome>): number {
  const bits = OUTCOMES.reduce((sum, each, bit) => sum + (outcomes.has(each) ? 1 << bit : 0), 0);
  return ticket * OUTCOME_SETS + bits;
}

export function readMark(mark: number): { ticket: number; outcomes: Outcome[] } {
  const bits = mark % OUTCOME_SETS;
  return {
    ticket: Math.floor(mark / OUTCOME_SETS),
    outcomes: OUTCOMES.filter((_, bit) => bits & (1 << bit)),
  };
}

export function isAskedAbout(flow: Flow, { source, group, port }: Question): boolean {
  return (
    flow.group === (group ?? flow.group) &&
    flow.source === (source ?? flow.source) &&
    flow.port === (port ?? flow.port)
  );
}
