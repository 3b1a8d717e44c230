/** Sends made-up flows from the lab's source, for a bounded time. */
import { randomBytes, randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { rtpPacket } from '../frames.ts';

export interface SenderOptions {
  /** The source's own address, which exists only inside the lab. */
  source: string;
  groups: string[];
  payload: 'rtp' | 'random';
  /** In each flow. */
  packetsPerSecond: number;
  /** How many leave back to back. */
  burst: number;
  /** The packets take these lengths in turn. */
  payloadBytes: number[];
  ttl: number;
  seconds: number;
  /** How often it wakes to send what is due. */
  turnMs: number;
}

const PORT = 5004;

const options = JSON.parse(process.argv[2] ?? '') as SenderOptions;
const socket = createSocket(options.source.includes(':') ? 'udp6' : 'udp4');
await once(socket.bind(0, options.source), 'listening');
socket.setMulticastTTL(options.ttl);
socket.setMulticastLoopback(false);

const first = { sequence: randomInt(2 ** 16), ssrc: randomInt(2 ** 32) };
const startMs = performance.now();
let sent = 0;

function nextPayload(): Buffer {
  const body = randomBytes(options.payloadBytes[sent % options.payloadBytes.length] ?? 0);
  if (options.payload === 'random') return body;
  const timestamp = Math.round((sent * 90_000) / options.packetsPerSecond) % 2 ** 32;
  const fields = { ...first, sequence: first.sequence + sent, timestamp, payloadType: 96 };
  return rtpPacket(fields, body.subarray(12));
}

process.stderr.write('sending\n');
setInterval(() => {
  const seconds = (performance.now() - startMs) / 1000;
  if (seconds > options.seconds) process.exit();
  for (; sent - (sent % options.burst) < seconds * options.packetsPerSecond; sent++) {
    for (const group of options.groups) socket.send(nextPayload(), PORT, group, () => undefined);
  }
}, options.turnMs);
