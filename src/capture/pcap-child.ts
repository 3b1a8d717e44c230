/**
 * Captures one interface with `cap`, in a process of its own because `cap` aborts when the
 * interface goes down. It gives no direction, time or drop count, so this makes up for all three.
 */
import type { EventEmitter } from 'node:events';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { networkInterfaces } from 'node:os';
import { VXLAN_PORT } from '../packet/tunnels.ts';
import { messageOf } from '../system/problem.ts';
import { type CaptureOptions, MAX_SNAP_BYTES } from './capture.ts';
import { libc } from './libc.ts';
import { isPacketSocket, takeDrops } from './packet-socket.ts';
import { type ChildMessage, RECORD } from './pcap-batch.ts';
import {
  UNREACHABLE_BUFFER_BYTES,
  UNREACHABLE_EXPRESSION,
  UnreachableQuota,
} from './pcap-unreachables.ts';

interface Cap extends EventEmitter {
  open(device: string, filter: string, bufferBytes: number, packet: Buffer): string;
}

const KERNEL_BUFFER_BYTES = 32 * 1024 * 1024;
const FLUSH_MS = 25;
const BATCH_BYTES = 4 * 1024 * 1024;
/** What the agent has yet to take, beyond which packets are let go. */
const MAX_UNSENT = { batches: 400, bytes: 32 * 1024 * 1024 };
/** Packets are stamped when read. After a stall this long, their times would mislead. */
const STALL_MS = 300;
const UNREACHABLE_SNAP_BYTES = 128;
const PR_SET_DUMPABLE = 4;

const [, , name = '', options = ''] = process.argv;
const { opensTunnels, only } = JSON.parse(options) as CaptureOptions;
const isLinux = process.platform === 'linux';

/** `cap` keeps no reference to its buffer, and corrupts the heap if that is collected. */
const packet = Buffer.alloc(MAX_SNAP_BYTES);
const handles: Cap[] = [];
const records = Buffer.alloc(BATCH_BYTES);
let used = 0;
const unsent = { batches: 0, bytes: 0 };
let overrun = 0;
let blindFlushes = 0;
let flushedMs = performance.now();

function send(message: ChildMessage): void {
  const bytes = message.type === 'batch' ? message.records.length : 0;
  unsent.batches++;
  unsent.bytes += bytes;
  process.send?.(message, undefined, undefined, () => {
    unsent.batches--;
    unsent.bytes -= bytes;
  });
}

function keep(length: number, outgoing: boolean): void {
  if (used + RECORD.headerBytes + length > records.length) {
    overrun++;
    return;
  }
  records.writeDoubleLE(Date.now(), used + RECORD.timeMs);
  records.writeUInt16LE(length, used + RECORD.length);
  records.writeUInt8(Number(outgoing), used + RECORD.outgoing);
  used += RECORD.headerBytes + packet.copy(records, used + RECORD.headerBytes, 0, length);
}

function flush(sockets: readonly number[]): void {
  for (const fd of sockets) overrun += takeDrops(fd);
  // Packets from before the gap may still be queued, so the next batch is suspect too.
  if (overrun > 0 || performance.now() - flushedMs > STALL_MS) blindFlushes = 2;
  flushedMs = performance.now();
  if (unsent.batches >= MAX_UNSENT.batches || unsent.bytes >= MAX_UNSENT.bytes) return;
  const isBlind = blindFlushes-- > 0;
  send({
    type: 'batch',
    records: records.subarray(0, used),
    untilMs: Date.now(),
    isBlind,
    overrun,
  });
  used = overrun = 0;
}

function open(CapClass: new () => Cap, outgoing: boolean): string {
  const mac = networkInterfaces()[name]?.[0]?.mac ?? '';
  const sent = isLinux ? 'outbound' : `ether src ${mac}`;
  const mirrors = opensTunnels && !outgoing ? ` or proto gre or udp dst port ${VXLAN_PORT}` : '';
  const groups = [...new Set(only?.map(({ group }) => ` or dst host ${group}`))].join('');
  const kept = only ? ` and (not udp${groups})` : '';
  const filter = `${outgoing ? '' : 'not '}${sent} and ((ip multicast or ip6 multicast)${kept}${mirrors})`;
  const handle = new CapClass();
  handles.push(handle);
  handle.on('packet', (length: number) => keep(Math.min(length, packet.length), outgoing));
  return handle.open(name, filter, KERNEL_BUFFER_BYTES, packet);
}

/** They have a handle of their own, whose drops make no tap blind. `others` are the sockets so far. */
function hearUnreachables(CapClass: new () => Cap, others: readonly number[]): void {
  const handle = new CapClass();
  handles.push(handle);
  handle.open(name, UNREACHABLE_EXPRESSION, UNREACHABLE_BUFFER_BYTES, packet);
  const quota = new UnreachableQuota(packetSockets().find((fd) => !others.includes(fd)));
  handle.on('packet', (length: number) => {
    // They leave most of a batch to the multicast, also while the agent takes none.
    if (quota.take() && used < BATCH_BYTES / 4)
      keep(Math.min(length, UNREACHABLE_SNAP_BYTES), false);
  });
  setInterval(() => quota.renew(), FLUSH_MS);
}

function packetSockets(): number[] {
  return isLinux ? readdirSync('/proc/self/fd').map(Number).filter(isPacketSocket) : [];
}

function start(): void {
  let stage: 'load' | 'open' = 'load';
  try {
    const cap = createRequire(import.meta.url)('cap') as { Cap: new () => Cap };
    stage = 'open';
    open(cap.Cap, true);
    const linkType = open(cap.Cap, false);
    // On Linux, libpcap's own sockets can be asked for their drops.
    const sockets = packetSockets();
    const countsDrops = sockets.length === handles.length;
    hearUnreachables(cap.Cap, sockets);
    // The abort is expected, and should leave no core file.
    if (isLinux) libc().prctl(PR_SET_DUMPABLE, 0);
    send({ type: 'started', linkType, countsDrops });
    setInterval(flush, FLUSH_MS, sockets);
  } catch (error) {
    send({ type: 'failed', stage, reason: messageOf(error).split('\n')[0] ?? '' });
  }
}

process.on('disconnect', () => process.exit());
start();
