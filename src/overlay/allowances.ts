/** Real use stays below a tenth of these. */
export const ALLOWANCE = { requestsPerSecond: 200, burst: 2000, connections: 16 };

interface Line {
  abort(reason: Error): void;
}

interface Account {
  /** The oldest first. */
  lines: Set<Line>;
  /** The requests that it may send at once, as of `atMs`. */
  credit: number;
  atMs: number;
}

/** How much of this process each identity may take up. */
export class Allowances {
  private readonly accounts = new Map<string, Account>();

  constructor(private readonly maxPeers: number) {}

  /** Gives the reason if there is no room. */
  connect(identity: string, line: Line, nowMs: number): string | undefined {
    const { accounts, maxPeers } = this;
    if (!accounts.has(identity) && accounts.size >= maxPeers)
      return `${maxPeers} peers are connected, which is the limit`;
    const account = accounts.get(identity) ?? {
      lines: new Set(),
      credit: ALLOWANCE.burst,
      atMs: nowMs,
    };
    accounts.set(identity, account);
    // After a fault in the network, the old ones are dead and the new one is needed.
    const [oldest] = account.lines.add(line);
    if (oldest && account.lines.size > ALLOWANCE.connections) {
      account.lines.delete(oldest);
      oldest.abort(new Error('it has too many connections'));
    }
    return undefined;
  }

  disconnect(identity: string, line: Line): void {
    const lines = this.accounts.get(identity)?.lines;
    if (lines?.delete(line) && lines.size === 0) this.accounts.delete(identity);
  }

  /** Counts a request. Gives the reason if it is one too many. */
  spend(identity: string, nowMs: number): string | undefined {
    const { requestsPerSecond, burst } = ALLOWANCE;
    const account = this.accounts.get(identity);
    if (!account) return 'the connection has ended';
    const earned = ((nowMs - account.atMs) * requestsPerSecond) / 1000;
    account.credit = Math.min(account.credit + earned, burst);
    account.atMs = nowMs;
    if (account.credit < 1) return `the limit is ${requestsPerSecond} requests a second`;
    account.credit--;
    return undefined;
  }
}
