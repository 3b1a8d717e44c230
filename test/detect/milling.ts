import { AgentCore } from '../../src/agent/core.ts';
import { Datagram } from '../../src/packet/datagram.ts';
import { decodeFrame, LINK } from '../../src/packet/decode.ts';
import { START_MS } from '../made/traffic.ts';

/** An agent, and a way to play it a second of mills' flows, each given as `[mill, packets]`. */
export function agentWith(settings) {
  const core = new AgentCore({ name: 'h', port: 1, stations: [], ...settings }, START_MS);
  const tapped = core.tap('eth0', START_MS);
  const datagram = new Datagram();
  let nowMs = START_MS;
  const play = (mill, packets) => {
    const frame = Uint8Array.from(mill.blank);
    datagram.bytes = new DataView(frame.buffer);
    for (let packet = 0; packet < packets; packet++) {
      datagram.timeMs = nowMs + (packet * 100) / packets;
      mill.stamp(datagram.bytes, 0, (datagram.timeMs - START_MS) / 1000);
      decodeFrame(datagram, LINK.ethernet, 0, frame.length);
      tapped.packet(datagram);
    }
  };
  const second = (...loads) => {
    for (let tick = 0; tick < 10; tick++, nowMs += 100) {
      for (const [mill, packets] of loads) play(mill, packets / 10);
      tapped.caughtUp(nowMs + 100);
      core.tick(nowMs + 100);
    }
  };
  return { core, second };
}
