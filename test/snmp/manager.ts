/** The MIBs in virtual time, with operations that do what the test tells them. */
import { onTestFinished, vi } from 'vitest';
import { ERRORS } from '../../src/snmp/agentx/pdus.ts';
import { Responder } from '../../src/snmp/agentx/responder.ts';
import { remoteOperations } from '../../src/snmp/mibs/remote-operations.ts';
import { isWithin } from '../../src/snmp/oid.ts';
import { Storage } from '../../src/snmp/storage.ts';
import { integer, octets, unsigned } from '../../src/snmp/values.ts';

export const [i, u] = [integer, unsigned];
export const s = (text) => octets(Buffer.from(text));
export const x = (hex) => octets(Buffer.from(hex, 'hex'));
export const ROW = { active: i(1), notInService: i(2), go: i(4), wait: i(5), destroy: i(6) };

/** From mib-2 on, unless it begins with a dot. A word is a string's index. */
export function oid(text) {
  const parts = (text.startsWith('.') ? text.slice(1) : `1.3.6.1.2.1.${text}`).split('.');
  return parts.flatMap((part) =>
    /^\d+$/.test(part) ? Number(part) : [part.length, ...Buffer.from(part)],
  );
}

/** The bindings of one row, from its values by column. */
export const row = (entry, name, cells) =>
  Object.entries(cells).map(([column, value]) => ({
    oid: oid(`${entry}.${column}.noc.${name}`),
    value,
  }));

const plain = (value) =>
  value.number ?? value.bytes?.toString('hex') ?? value.oid?.join('.') ?? value.type;

export async function openManager(stored = new Map()) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ now: Date.UTC(2026, 0, 5, 10, 20, 30, 400) });
  const [runs, notifications, logged] = [[], [], []];
  const operate = (order, follower) =>
    new Promise((resolve) => {
      follower.signal.addEventListener('abort', () =>
        resolve(order.operation === 'lookup' ? {} : null),
      );
      const end = (outcome = null) => (resolve(outcome), vi.advanceTimersByTimeAsync(0));
      runs.push({ order, ...follower, end });
    });
  const served = remoteOperations({
    operations: { atOnce: 10, ping: operate, traceroute: operate, lookup: operate },
    interfaceName: (index) => ({ 2: 'eth0' })[index],
    notify: (name, bindings) =>
      notifications.push({
        name: name.slice(-3).join('.'),
        values: bindings.map(({ value }) => plain(value)),
      }),
  });
  const note = (line) => logged.push(line);
  const log = { info: note, warn: note, error: note };
  const notes = {
    readNote: async (name) => (stored.has(name) ? JSON.parse(stored.get(name)) : undefined),
    writeNote: async (name, content) => stored.set(name, JSON.stringify(content)),
  };
  const storage = new Storage(served.mib, notes, log);
  const responder = new Responder(served.mib, log, () => storage.save());
  await storage.restore();
  onTestFinished(() => (served.close(), vi.useRealTimers()));
  const ask = (type, rest) => responder.answer({ type, transaction: 1, ...rest });

  return {
    runs,
    notifications,
    logged,
    ask,
    mib: served.mib,
    /** The error status, with the number of the binding that it blames. */
    set(...bindings) {
      const { error, index } = ask('testSet', { bindings: bindings.flat() });
      if (!error) ask('commitSet');
      ask('cleanupSet');
      const status = Object.keys(ERRORS).find((name) => ERRORS[name] === error);
      return error ? `${status} ${index}` : status;
    },
    get: (text) => plain(served.mib.get(oid(text))),
    /** The values in a subtree, by the rest of their OIDs. */
    entries(text) {
      const [subtree, found] = [oid(text), []];
      for (
        let at = { oid: subtree };
        (at = served.mib.next(at.oid, false)) && isWithin(at.oid, subtree);
      )
        found.push([at.oid.slice(subtree.length).join('.'), plain(at.value)]);
      return found;
    },
    walk(text) {
      return this.entries(text).map(([, value]) => value);
    },
    announced: () => notifications.splice(0).map(({ name }) => name),
    async restart() {
      served.close();
      await storage.flush();
      return openManager(stored);
    },
  };
}

export const pass = (seconds) => vi.advanceTimersByTimeAsync(seconds * 1000);

/** Null is no answer. */
export function probe(rttMs, rest = {}) {
  const answer = { status: 'responseReceived', address: '192.0.2.9', icmp: { type: 0, code: 0 } };
  const silence = { status: 'requestTimedOut', address: null, icmp: null };
  return {
    hop: 0,
    number: 1,
    rttMs,
    timeMs: Date.now(),
    ...(rttMs === null ? silence : answer),
    ...rest,
  };
}
