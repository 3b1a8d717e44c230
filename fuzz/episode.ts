/** A short life of four real agents in virtual time, in which every kind of message is sent. */
import { VirtualNetwork } from '../sim/virtual/network.ts';
import { carriedReply, carriedRequest, unlessMalformed } from './wire.ts';

const TOPOLOGY = { src: ['r'], r: [['h1', 'h2']] };

/** `alter` sees each message, with its kind and the time since the start, and returns what arrives. */
export function playEpisode(alter) {
  const network = new VirtualNetwork(TOPOLOGY, 1);
  const { unicast, nowMs: startMs } = network;
  const send = unicast.request.bind(unicast);
  const carried = (kind, message, carry) =>
    unlessMalformed(() => carry(alter(kind, message, network.nowMs - startMs)));
  unicast.encodes = false;
  unicast.request = (host, { to, request: sent, settle }) => {
    const { type } = sent;
    const request = carried(type, sent, carriedRequest);
    const receive = (reply) => carried(`${type} reply`, reply, (each) => carriedReply(each, type));
    if (request)
      send(host, { to, request, settle: (reply, ms) => settle(reply && receive(reply), ms) });
    else network.timeline.after(1, () => settle(undefined, host.nowMs));
  };

  for (const { name } of network.plan.nodes) network.startAgent(name);
  network.stream({ packetsPerSecond: 20 });
  network.run(3500);
  network.inject({ kind: 'loss', packets: 3, at: { type: 'segment', node: 'h1' } });
  network.run(2500);
  network.host('r').kill();
  network.run(5000);
  return network;
}

/** By kind, the shortest and the longest message of an episode. */
export function samples() {
  const all = {};
  playEpisode((kind, message) => ((all[kind] ??= []).push(structuredClone(message)), message));
  const length = (message) => JSON.stringify(message).length;
  for (const messages of Object.values(all))
    messages.sort((a, b) => length(a) - length(b)).splice(1, messages.length - 2);
  return all;
}
