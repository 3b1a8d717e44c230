/** Sends a mill's frames from the lab's source, at rates that a socket a packet can't reach. */
import koffi from 'koffi';
import { listInterfaces } from '../../src/capture/interfaces.ts';
import { int32s, libc, must } from '../../src/capture/libc.ts';
import { hostOf } from '../../src/packet/address.ts';
import { FrameMill, type MillOptions } from '../frame-mill.ts';
import { Scan, type ScanOptions } from '../scan.ts';

export interface FloodOptions extends MillOptions {
  /** Of all flows together. */
  packetsPerSecond: number;
  seconds: number;
  /** For so many of them, it sends at a tenth of the rate. */
  leadInSeconds?: number;
  /** Sends ever new flows in this way, in place of `flows` lasting ones. */
  scan?: ScanOptions;
}

const BATCH = 256;
const TURN_MS = 1;
const AF_PACKET = 17;
const SOCK_RAW = 3;
/** The sizes of struct iovec and struct mmsghdr, and where the latter names the former, in 64-bit words. */
const WORDS = { vector: 2, message: 8, vectorAt: 2 };

const options = JSON.parse(process.argv[2] ?? '') as FloodOptions;
// The source's address exists only inside the lab.
const own = listInterfaces().find(({ addresses }) =>
  addresses.map(hostOf).includes(options.source),
);
if (!own) throw new Error(`no interface has the address ${options.source}`);
const fd = must('socket', libc().socket(AF_PACKET, SOCK_RAW, 0));
const address = int32s(AF_PACKET, own.index, 0, 0, 0);
must('bind', libc().bind(fd, address, address.length));
const sendAll = koffi.load(null).func('int sendmmsg(int, void *, uint32_t, int)') as (
  ...values: [number, BigUint64Array, number, number]
) => number;

const mill = options.scan ? new Scan(options.source, options.scan) : new FrameMill(options);
const { length } = mill.blank;
const frames = Buffer.alloc(BATCH * length, mill.blank);
const view = new DataView(frames.buffer);
const vectors = new BigUint64Array(BATCH * WORDS.vector);
const messages = new BigUint64Array(BATCH * WORDS.message);
for (let at = 0; at < BATCH; at++) {
  vectors.set([koffi.address(frames) + BigInt(at * length), BigInt(length)], at * WORDS.vector);
  const vector = koffi.address(vectors) + BigInt(8 * at * WORDS.vector);
  messages.set([vector, 1n], at * WORDS.message + WORDS.vectorAt);
}

const { packetsPerSecond, leadInSeconds = 0 } = options;
// A scan that has fallen behind still gets through its flows, if it can in four times as long.
const lastSecond = options.scan ? 4 * options.seconds : options.seconds + 1;
const startMs = performance.now();
let sent = 0;
process.stderr.write('sending\n');
// The listener also keeps `vectors`, which only the kernel reads, from being collected.
process.on('exit', () => vectors.fill(0n));
setInterval(() => {
  const seconds = Math.min((performance.now() - startMs) / 1000, options.seconds);
  const due = Math.floor((seconds - 0.9 * Math.min(seconds, leadInSeconds)) * packetsPerSecond);
  while (sent < due && performance.now() - startMs < 1000 * lastSecond) {
    const count = Math.min(due - sent, BATCH);
    for (let at = 0; at < count; at++) mill.stamp(view, at * length, seconds);
    for (let done = 0; done < count;) {
      const rest = messages.subarray(done * WORDS.message);
      done += must('sendmmsg', sendAll(fd, rest, count - done, 0));
    }
    sent += count;
  }
  if (seconds >= options.seconds) process.exit();
}, TURN_MS);
