/** Frames of any link type, through tags, tunnels and fragments to an agent. A record is a pause, a link type, a direction and a frame. */
import { LINK } from '../../src/packet/decode.ts';
import { FLOW, FLOW6, stream } from '../../test/made/traffic.ts';
import { fragmentsOf, WRAPPINGS } from '../../test/made/wrappings.ts';
import { LoneAgent } from '../lone-agent.ts';
import { joined, pauseMsOf, pick, recordsIn } from '../records.ts';

const LINKS = Object.values(LINK);

export const parsers = /packet\/(decode|ip|tunnels|packet-id)\.|detect\/reassembly/;

const inputOf = (frames, link = LINK.ethernet) =>
  joined(frames.map((frame) => Buffer.concat([Buffer.of(100, LINKS.indexOf(link), 0), frame])));

export const seeds = () =>
  [FLOW, FLOW6].flatMap((flow) => {
    const frames = stream({ seconds: 0.02, ...flow }).map(({ frame }) => frame);
    return [
      inputOf(frames),
      inputOf(frames.flatMap((frame, id) => fragmentsOf(frame, 16, id))),
      ...Object.values(WRAPPINGS).map(({ link, wrap }) => inputOf([wrap(frames[0])], link)),
    ];
  });

export function fuzz(input) {
  const agent = new LoneAgent();
  for (const record of recordsIn(input, 3)) {
    const [pause, link, direction] = record;
    agent.wait(pauseMsOf(pause));
    agent.capture(record.subarray(3), { link: pick(LINKS, link), outgoing: direction % 2 === 1 });
  }
  agent.finish();
}
