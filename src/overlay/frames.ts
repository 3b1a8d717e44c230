/** Messages as bytes: MessagePack in a versioned envelope, checked against its schema on arrival. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { decode, encode } from '@msgpack/msgpack';
import { z } from 'zod';
import {
  type Reply,
  replySchemas,
  type ReplyTo,
  type Request,
  requestSchema,
  type RequestType,
} from '../hierarchy/messages.ts';
import { agentName } from '../report/incident.ts';

/** Raise it when older peers would misread a message. They ignore fields that they don't know. */
export const PROTOCOL_VERSION = 1;
/** Several times the largest message that the limits allow a sound peer to send. */
export const MAX_FRAME_BYTES = 2 * 1024 * 1024;

/** The id of a refusal that is not for one request, but for the connection. */
export const EVERY_REQUEST = 0;

/** Begins a frame that is deflated. MessagePack never uses this byte. */
const DEFLATED = 0xc1;
const MIN_DEFLATED_BYTES = 400;

const envelopeSchema = z.object({
  version: z.int(),
  /** Chosen by the requester, and echoed in the reply. */
  id: z.int(),
  /** Whether its sender reads deflated frames. */
  inflates: z.boolean().optional(),
  from: z.unknown().optional(),
  body: z.unknown().optional(),
  /** In place of a reply's body: why the request was not taken. */
  refusal: z.string().max(500).optional(),
});

export type Envelope = z.infer<typeof envelopeSchema>;

export class MalformedMessage extends Error {}

export function encodeRequest(id: number, from: string, request: Request): Uint8Array {
  return pack({ version: PROTOCOL_VERSION, id, inflates: true, from, body: request });
}

export function encodeReply(id: number, reply: Reply): Uint8Array {
  return pack({ version: PROTOCOL_VERSION, id, inflates: true, body: reply });
}

export function encodeRefusal(id: number, refusal: string): Uint8Array {
  return pack({ version: PROTOCOL_VERSION, id, refusal: refusal.slice(0, 500) });
}

/** For a peer that inflates. Checkpoints shrink to a third. */
export function deflated(frame: Uint8Array): Uint8Array {
  if (frame.length < MIN_DEFLATED_BYTES || frame.length > MAX_FRAME_BYTES) return frame;
  return Buffer.concat([Buffer.of(DEFLATED), deflateRawSync(frame, { level: 3 })]);
}

export function decodeEnvelope(frame: Uint8Array): Envelope {
  return checked(envelopeSchema, unpack(frame[0] === DEFLATED ? inflated(frame) : frame));
}

export function requestIn(envelope: Envelope): { from: string; request: Request } {
  return { request: bodyOf(envelope, requestSchema), from: checked(agentName, envelope.from) };
}

export function replyIn<T extends RequestType>(envelope: Envelope, type: T): ReplyTo<T> {
  return bodyOf<Reply>(envelope, replySchemas[type]) as ReplyTo<T>;
}

export function pack(value: unknown): Uint8Array {
  return encode(value, { ignoreUndefined: true });
}

export function unpack(bytes: Uint8Array): unknown {
  try {
    // A length in the header is no reason to allocate more than the frame could fill.
    return decode(bytes, { maxArrayLength: bytes.length, maxMapLength: bytes.length });
  } catch {
    throw new MalformedMessage('it is not MessagePack');
  }
}

export function checked<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new MalformedMessage(
    `${issue?.path.join('.') || 'message'}: ${issue?.message ?? 'invalid'}`,
  );
}

function inflated(frame: Uint8Array): Uint8Array {
  try {
    return inflateRawSync(frame.subarray(1), { maxOutputLength: MAX_FRAME_BYTES });
  } catch {
    throw new MalformedMessage('it does not inflate, or is too long');
  }
}

function bodyOf<T>({ version, body }: Envelope, schema: z.ZodType<T>): T {
  if (version !== PROTOCOL_VERSION) {
    throw new MalformedMessage(
      `protocol version ${version} is not ${PROTOCOL_VERSION}; upgrade the older hpmm`,
    );
  }
  return checked(schema, body);
}
