/** The PDUs of AgentX (RFC 2741, section 6) that a subagent reads, and those that it writes. */
import type { Oid } from '../oid.ts';
import type { Binding } from '../values.ts';
import { FieldReader, bindingField, octetsField, oidField, words } from './fields.ts';

const HEADER_BYTES = 20;
/** An SNMP message has at most 64 KiB, and its OIDs grow fourfold here. */
const MAX_PAYLOAD_BYTES = 1 << 20;
const VERSION = 1;
const FLAGS = { context: 0x08, bigEndian: 0x10 };
const USUAL_PRIORITY = 127;
const REASON_SHUTDOWN = 5;
const TYPES = {
  open: 1,
  close: 2,
  register: 3,
  get: 5,
  getNext: 6,
  getBulk: 7,
  testSet: 8,
  commitSet: 9,
  undoSet: 10,
  cleanupSet: 11,
  notify: 12,
  ping: 13,
  response: 18,
} as const;

/** SNMP's error statuses, and AgentX's own. */
export const ERRORS = {
  noError: 0,
  genErr: 5,
  wrongType: 7,
  wrongLength: 8,
  wrongValue: 10,
  noCreation: 11,
  inconsistentValue: 12,
  resourceUnavailable: 13,
  commitFailed: 14,
  notWritable: 17,
  inconsistentName: 18,
  duplicateRegistration: 263,
  parseError: 266,
};

export interface Ids {
  session: number;
  transaction: number;
  packet: number;
}

export interface Range {
  start: Oid;
  includesStart: boolean;
  /** Empty for no end. */
  end: Oid;
}

export type Request =
  | { type: 'get' | 'getNext'; ranges: Range[] }
  | { type: 'getBulk'; ranges: Range[]; nonRepeaters: number; repetitions: number }
  | { type: 'testSet'; bindings: Binding[] }
  | { type: 'commitSet' | 'undoSet' | 'cleanupSet' | 'unreadable' };

export type Incoming = Ids & (Request | { type: 'close' } | { type: 'response'; error: number });

export interface Response {
  type: 'response';
  error: number;
  /** Of the binding that the error is about, from 1. */
  index: number;
  bindings: Binding[];
}

export type Outgoing =
  | Response
  | { type: 'open'; description: string; timeoutS: number }
  | { type: 'register'; subtree: Oid }
  | { type: 'notify'; bindings: Binding[] }
  | { type: 'ping' | 'close' };

export function encode(pdu: Outgoing, { session, transaction, packet }: Ids): Buffer {
  const payload = Buffer.concat(fieldsOf(pdu));
  const start = Buffer.of(VERSION, TYPES[pdu.type], FLAGS.bigEndian, 0);
  return Buffer.concat([start, words(session, transaction, packet, payload.length), payload]);
}

function fieldsOf(pdu: Outgoing): Buffer[] {
  switch (pdu.type) {
    case 'open':
      return [
        Buffer.of(pdu.timeoutS, 0, 0, 0),
        oidField([]),
        octetsField(Buffer.from(pdu.description)),
      ];
    case 'register':
      return [Buffer.of(0, USUAL_PRIORITY, 0, 0), oidField(pdu.subtree)];
    case 'notify':
      return pdu.bindings.map(bindingField);
    case 'response':
      return [words(0, (pdu.error << 16) | pdu.index), ...pdu.bindings.map(bindingField)];
    case 'close':
      return [Buffer.of(REASON_SHUTDOWN, 0, 0, 0)];
    case 'ping':
      return [];
  }
}

/** Cuts a stream of bytes into PDUs. */
export class PduStream {
  private held = Buffer.alloc(0);

  /** Nothing, if this is not AgentX. The stream is then of no more use. */
  take(chunk: Buffer): Incoming[] | undefined {
    const pdus: Incoming[] = [];
    this.held = Buffer.concat([this.held, chunk]);
    while (this.held.length >= HEADER_BYTES) {
      const [version, type = 0, flags = 0] = this.held;
      const reader = (from: number, to: number): FieldReader =>
        new FieldReader(this.held.subarray(from, to), (flags & FLAGS.bigEndian) !== 0);
      const header = reader(4, HEADER_BYTES);
      const ids = { session: header.word(), transaction: header.word(), packet: header.word() };
      const length = header.word();
      if (version !== VERSION || length > MAX_PAYLOAD_BYTES) return undefined;
      const end = HEADER_BYTES + length;
      if (this.held.length < end) break;
      try {
        pdus.push(decode(ids, type, flags, reader(HEADER_BYTES, end)));
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        pdus.push({ ...ids, type: 'unreadable' });
      }
      this.held = this.held.subarray(end);
    }
    return pdus;
  }
}

function decode(ids: Ids, type: number, flags: number, fields: FieldReader): Incoming {
  const ranges = (): Range[] =>
    fields.rest(() => {
      const { oid: start, isIncluded: includesStart } = fields.oid();
      return { start, includesStart, end: fields.oid().oid };
    });
  if (type === TYPES.response) {
    fields.word();
    return { ...ids, type: 'response', error: fields.half() };
  }
  // Only the default context is registered, which some masters spell as an empty one.
  if (flags & FLAGS.context && fields.octets().length > 0) return { ...ids, type: 'unreadable' };
  switch (type) {
    case TYPES.get:
      return { ...ids, type: 'get', ranges: ranges() };
    case TYPES.getNext:
      return { ...ids, type: 'getNext', ranges: ranges() };
    case TYPES.getBulk:
      return {
        ...ids,
        type: 'getBulk',
        nonRepeaters: fields.half(),
        repetitions: fields.half(),
        ranges: ranges(),
      };
    case TYPES.testSet:
      return { ...ids, type: 'testSet', bindings: fields.rest(() => fields.binding()) };
    default: {
      const bare = ['commitSet', 'undoSet', 'cleanupSet', 'close'] as const;
      return { ...ids, type: bare.find((name) => TYPES[name] === type) ?? 'unreadable' };
    }
  }
}
