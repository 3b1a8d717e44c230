import type { Failure, Status } from '../../hierarchy/diagnostic-orders.ts';
import { codeOf, messageOf, Problem } from '../../system/problem.ts';

/** Ends an operation with a failure that its asker is told. */
export class Setback extends Error {
  constructor(
    readonly status: Failure['status'],
    text: string,
  ) {
    super(text);
  }
}

const BY_CODE: Record<string, [Status, string]> = {
  ENETUNREACH: ['noRouteToTarget', 'its host has no route to the target; check its routing table'],
  EHOSTUNREACH: ['noRouteToTarget', 'its host has no route to the target; check its routing table'],
  ENETDOWN: ['interfaceInactiveToTarget', 'the interface towards the target is down'],
  EADDRNOTAVAIL: ['internalError', 'its host has no such address to send from; check --source'],
  EMSGSIZE: ['internalError', 'the probe is too large for its interface; lower --size'],
  EACCES: ['invalidHostAddress', 'the target is a broadcast address, or a route forbids it'],
  EPERM: ['internalError', "its host's firewall keeps the probes in"],
  EINVAL: [
    'noRouteToTarget',
    'its host discards what goes there, or needs another --interface or --source',
  ],
};

export function failureOf(error: unknown): Failure {
  const told = (status: Failure['status'], text: string): Failure => ({
    status,
    text: text.slice(0, 500),
  });
  if (error instanceof Setback) return told(error.status, error.message);
  if (error instanceof Problem) return told('internalError', error.message);
  const known = BY_CODE[codeOf(error) ?? ''];
  return known ? told(...known) : told('unknown', `it cannot probe (${messageOf(error)})`);
}
