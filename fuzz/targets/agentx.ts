/** What snmpd passes on from its managers, through to the three MIBs. A record is a piece of the stream. */
import { fail, ok } from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { diagnosticOrder } from '../../src/hierarchy/diagnostic-orders.ts';
import { oidField, words } from '../../src/snmp/agentx/fields.ts';
import { encode, PduStream } from '../../src/snmp/agentx/pdus.ts';
import { Responder } from '../../src/snmp/agentx/responder.ts';
import { remoteOperations } from '../../src/snmp/mibs/remote-operations.ts';
import { integer, octets, unsigned } from '../../src/snmp/values.ts';
import { joined, recordsIn } from '../records.ts';

export const parsers = /snmp\/(agentx\/(fields|pdus|responder)|mib\.|control-table|syntax|values)/;

const IDS = { session: 1, transaction: 2, packet: 3 };
const TYPES = { get: 5, getNext: 6, getBulk: 7, testSet: 8, commitSet: 9, cleanupSet: 11 };
const MIB_2 = [1, 3, 6, 1, 2, 1];
const [CREATE, DESTROY, ENABLED] = [4, 6, 1].map(integer);
const ALL_TRAPS = octets(Buffer.of(0xe0));
const ADDRESS = { 3: integer(1), 4: octets(Buffer.of(192, 0, 2, 9)) };
const NAME = { 3: integer(16), 4: octets(Buffer.from('example.net')) };
/** Each table's entry, its column of RowStatus, and cells that begin an operation. */
const ROWS = [
  [[80, 1, 2, 1], 23, { ...ADDRESS, 7: unsigned(3), 8: ENABLED, 13: ALL_TRAPS }],
  [[81, 1, 2, 1], 27, { ...NAME, 21: ENABLED, 24: ALL_TRAPS, 25: ENABLED }],
  [[82, 1, 3, 1], 8, NAME],
];

function request(type, ...fields) {
  const payload = Buffer.concat(fields);
  const ids = words(...Object.values(IDS), payload.length);
  return Buffer.concat([Buffer.of(1, TYPES[type], 0x10, 0), ids, payload]);
}

function set(entry, cells) {
  const bindings = Object.entries(cells).map(([column, value]) => ({
    oid: [...MIB_2, ...entry, Number(column), 1, 97, 1, 98],
    value,
  }));
  const testSet = encode({ type: 'notify', bindings }, IDS).fill(TYPES.testSet, 1, 2);
  return [testSet, request('commitSet'), request('cleanupSet')];
}

export function seeds() {
  return ROWS.map(([entry, status, cells]) => {
    const range = [oidField([...MIB_2, ...entry]), oidField([])];
    return joined([
      ...set(entry, { ...cells, [status]: CREATE }),
      ...['get', 'getNext'].map((type) => request(type, ...range)),
      request('getBulk', words(100), ...range),
      ...set(entry, { [status]: DESTROY }),
    ]);
  });
}

export async function fuzz(input) {
  const orders = [];
  const probe = async (order, { aimed, probed }) => {
    orders.push(order);
    const address = '192.0.2.9';
    aimed({ address, source: null, interfaceIndex: 0 });
    const answer = { status: 'responseReceived', address, rttMs: 1, icmp: null, timeMs: 1 };
    probed({ hop: 1, number: 1, ...answer });
    return null;
  };
  const lookup = async (order) => {
    orders.push(order);
    return { answers: ['192.0.2.9'], tookMs: 1, failure: null };
  };
  const served = remoteOperations({
    operations: { atOnce: 10, ping: probe, traceroute: probe, lookup },
    interfaceName: () => 'eth0',
    notify: (_, bindings) => encode({ type: 'notify', bindings }, IDS),
  });
  const responder = new Responder(served.mib, { info() {}, error: fail }, () => undefined);
  const stream = new PduStream();
  try {
    for (const record of recordsIn(input)) {
      const pdus = stream.take(record);
      if (!pdus) break;
      for (const pdu of pdus.filter(({ type }) => type !== 'close' && type !== 'response')) {
        const response = responder.answer(pdu);
        if (response) encode(response, pdu);
      }
      await setImmediate();
    }
  } finally {
    served.close();
  }
  for (const order of orders)
    ok(diagnosticOrder.safeParse(order).success, 'SNMP orders nothing that a station could not');
}
