import { type ChildProcess, fork } from 'node:child_process';
import { Datagram } from '../packet/datagram.ts';
import { decodeFrame, LINK } from '../packet/decode.ts';
import type { Clock } from '../system/clock.ts';
import { Problem } from '../system/problem.ts';
import {
  type Capture,
  type CaptureOptions,
  type PacketSink,
  permissionFix,
  POLL_MS,
} from './capture.ts';
import type { NetworkInterface } from './interfaces.ts';
import { type Batch, type ChildMessage, RECORD } from './pcap-batch.ts';

/** A child that sends nothing over so many polls has hung. Polls, unlike time, stop when we do. */
const MAX_QUIET_POLLS = 300;

/** By the names that `cap` gives them. */
const LINKS: Record<string, number> = {
  ETHERNET: LINK.ethernet,
  RAW: LINK.raw,
  NULL: LINK.null,
  LINKTYPE_LINUX_SLL: LINK.sll,
};

/** Reads an interface through libpcap, in a child process. */
export class PcapCapture implements Capture {
  readonly started: Promise<void>;
  readonly restMs = POLL_MS;
  failure: string | undefined;

  private readonly child: ChildProcess;
  private readonly datagram = new Datagram();
  private link = LINK.raw;
  private malformed = 0;
  private quietPolls = 0;

  constructor(
    private readonly tapped: NetworkInterface,
    private readonly sink: PacketSink,
    private readonly clock: Clock,
    { opensTunnels, only }: CaptureOptions,
  ) {
    this.child = fork(
      new URL('pcap-child.js', import.meta.url),
      [tapped.name, JSON.stringify({ opensTunnels, only })],
      {
        serialization: 'advanced',
        stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
        execArgv: [],
      },
    );
    this.started = new Promise((resolve, reject) => {
      const fail = (reason: string): void => {
        this.failure ??= reason;
        reject(new Problem(reason));
      };
      this.child.on('error', (error) => fail(`cannot run the libpcap process (${error.message})`));
      this.child.on('exit', (code, signal) =>
        fail(`its libpcap process ended (${signal ?? String(code)})`),
      );
      this.child.on('message', (message: ChildMessage) => {
        const failure = this.receive(message);
        if (failure === undefined) resolve();
        else fail(failure);
      });
    });
  }

  poll(): number {
    if (++this.quietPolls > MAX_QUIET_POLLS) this.failure ??= 'its libpcap process hung';
    const { malformed } = this;
    this.malformed = 0;
    return malformed;
  }

  close(): void {
    this.child.removeAllListeners('message');
    this.child.kill('SIGKILL');
  }

  /** Returns why capturing can't go on, if it can't. */
  private receive(message: ChildMessage): string | undefined {
    const { name } = this.tapped;
    this.quietPolls = 0;
    switch (message.type) {
      case 'batch':
        this.deliver(message);
        return undefined;
      case 'started': {
        const link = LINKS[message.linkType];
        if (link === undefined)
          return `--capture pcap cannot read ${name}'s link type ${message.linkType}; use --capture ring`;
        this.link = link;
        this.sink.sight.countsDrops = message.countsDrops;
        this.sink.blindUntil(this.clock.now());
        return undefined;
      }
      case 'failed':
        if (message.stage === 'load') {
          return `--capture pcap needs the package cap (${message.reason}); install libpcap-dev and a C++ compiler and reinstall hpmm, or use --capture ring`;
        }
        if (/permi(ssion|tted)/i.test(message.reason)) return permissionFix(name);
        return `libpcap cannot capture on ${name} (${message.reason}); try --capture ring`;
    }
  }

  private deliver({ records, untilMs, isBlind, overrun }: Batch): void {
    const { datagram, sink } = this;
    const nowMs = this.clock.now();
    const steady = (wallMs: number): number => Math.min(wallMs - this.clock.wallOffsetMs, nowMs);
    const view = new DataView(records.buffer, records.byteOffset, records.byteLength);
    datagram.bytes = view;
    for (let record = 0; record < view.byteLength;) {
      const start = record + RECORD.headerBytes;
      const end = start + view.getUint16(record + RECORD.length, true);
      const kind = decodeFrame(datagram, this.link, start, end);
      datagram.timeMs = steady(view.getFloat64(record + RECORD.timeMs, true));
      datagram.outgoing = view.getUint8(record + RECORD.outgoing) === 1;
      if (kind === 'malformed') this.malformed++;
      else sink.packet(datagram);
      record = end;
    }
    // Times are whole milliseconds, so the blind spell takes in all of its last one.
    if (isBlind) sink.blindUntil(steady(untilMs) + 1);
    else sink.caughtUp(steady(untilMs));
    if (overrun > 0) sink.overran(overrun, nowMs);
  }
}
