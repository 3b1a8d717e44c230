import { AgentCore } from '../src/agent/core.ts';
import { figuresOf } from '../src/detect/figures.ts';
import { Datagram } from '../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../src/packet/decode.ts';
import { STATION_SIGNER } from '../sim/virtual/polling.ts';
import { Station } from '../sim/virtual/station.ts';
import { START_MS } from '../test/made/traffic.ts';
import { carriedReply, carriedRequest } from './wire.ts';

const STATION = { hosts: ['198.18.1.254'], port: 7679 };
const ADDRESS = '198.18.2.2';
/** Time for a status, for a silence to be judged, and for its report. */
const LAST_PAUSES_MS = [600, 2000, 2000];

const stationWith = (key) => (Buffer.compare(key, STATION_SIGNER.key) === 0 ? STATION : undefined);

/**
 * An agent's core with one interface and a station. Whatever it has tapped, all that it says must
 * be a message that the station takes, for one that is refused would be sent again for ever.
 */
export class LoneAgent {
  nowMs = START_MS;
  core = new AgentCore(
    {
      name: 'h',
      port: 7678,
      stations: [STATION],
      watchesLinkLocal: true,
      traces: false,
      stationWith,
    },
    START_MS,
  );
  #tapped = this.core.tap('eth0', START_MS);
  #station = new Station(this);
  #datagram = new Datagram();
  #tickAtMs = START_MS + 100;

  constructor() {
    this.core.addresses = this.#tapped.addresses = [`${ADDRESS}/24`];
  }

  capture(frame, { link = LINK.ethernet, outgoing = false } = {}) {
    const datagram = this.#datagram;
    datagram.bytes = new DataView(frame.buffer, frame.byteOffset, frame.length);
    datagram.timeMs = this.nowMs;
    datagram.outgoing = outgoing;
    decodeFrame(datagram, link, 0, frame.length);
    this.#tapped.packet(datagram);
  }

  /** However long the pause, it ticks once at most. */
  wait(pauseMs) {
    this.nowMs += pauseMs;
    if (this.nowMs < this.#tickAtMs) return;
    this.#tapped.caughtUp(this.nowMs);
    const { exchanges, reports, nextTickMs } = this.core.tick(this.nowMs);
    this.#tickAtMs = nextTickMs;
    for (const { to, request, settle } of exchanges)
      settle(to === STATION ? this.#tell(request) : undefined, this.nowMs);
    for (const report of reports) this.#tell({ type: 'reports', reports: [report] });
  }

  goBlind() {
    this.#tapped.blindUntil(this.nowMs);
  }

  finish() {
    const { core } = this;
    for (const pauseMs of LAST_PAUSES_MS) this.wait(pauseMs);
    const watches = core.observer.watches();
    for (const watch of watches) figuresOf(watch, core.observer);
    const flows = watches.map(({ key }) => key);
    carriedReply(core.answer('station', { type: 'read', flows }, this.nowMs), 'read');
    const ask = (request) =>
      carriedReply(core.answer('station', request, this.nowMs), request.type);
    for (const flow of flows.slice(0, 4)) {
      ask({ type: 'page', flow, after: { epoch: 0, startMs: 0, count: 0, lost: null } });
      ask({ type: 'loss-reports', flow, withinMs: 600_000 });
    }
  }

  #tell(request) {
    return this.#station.answer('h', ADDRESS, carriedRequest(request));
  }
}
