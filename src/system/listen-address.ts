import { codeOf, messageOf, Problem } from './problem.ts';

export interface ListenAddress {
  /** None means all addresses. */
  host: string | undefined;
  port: number;
}

export function formatListenAddress({ host = '', port }: ListenAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Explains why listening failed. `flag` is the option that sets the address. */
export function listenProblem(error: unknown, address: ListenAddress, flag: string): Problem {
  const reasons: Record<string, string> = {
    EADDRINUSE: `port ${address.port} is in use; stop what uses it, or choose another with ${flag}`,
    EACCES: `this user may not use port ${address.port}; choose one above 1023 with ${flag}`,
    EADDRNOTAVAIL: `that is not an address of this host; choose one that is with ${flag}`,
  };
  const reason = reasons[codeOf(error) ?? ''] ?? `${messageOf(error)}; check ${flag}`;
  return new Problem(`cannot listen on ${formatListenAddress(address)}: ${reason}`, {
    cause: error,
  });
}
