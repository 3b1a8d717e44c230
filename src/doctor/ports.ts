/** Tries the agent's ports, each for a moment. One that a running agent holds is as it should be. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import type { Exposure } from '../http/server.ts';
import { AGENT_PORT } from '../overlay/ports.ts';
import { type ListenAddress, listenProblem } from '../system/listen-address.ts';
import { codeOf, messageOf } from '../system/problem.ts';
import { type Check, failedWith, ok, skipped, warning } from './check.ts';
import type { Greeter } from './greeter.ts';
import { logInto } from './notes.ts';

export interface Ports {
  /** None means the usual port or, if that is taken, any. */
  listen: ListenAddress | undefined;
  metrics?: Exposure | undefined;
}

export async function checkPorts(
  { listen, metrics }: Ports,
  greeter: Greeter | undefined,
): Promise<Check[]> {
  const address = listen ?? { host: undefined, port: AGENT_PORT };
  const error = await whyNotToListen(address);
  const isTaken = codeOf(error) === 'EADDRINUSE';
  const own = { hosts: [address.host ?? '127.0.0.1'], port: address.port };
  const holder = isTaken ? await greeter?.greet(own) : undefined;
  const agent = holder?.from === 'agent' ? holder.name : undefined;

  const overlayCheck = (): Check => {
    const port = `TCP ${address.port}`;
    if (!error)
      return ok(
        'port',
        `${address.port > 0 ? port : 'a TCP port'} is free for other agents to call`,
      );
    if (agent) return ok('port', `${port} is held by the running agent ${agent}`);
    if (isTaken && !greeter)
      return skipped('port', `${port} is in use, and it takes a key to ask if by an agent`);
    if (listen || !isTaken) return failedWith('port', listenProblem(error, address, '--listen'));
    return warning(
      'port',
      `${port} is in use, and not by an agent with this key, so the agent would take any free port`,
      'if a firewall needs a fixed one, choose it with --listen',
    );
  };
  return [
    overlayCheck(),
    await checkHelloPort(),
    ...(metrics ? [await checkMetrics(metrics, agent)] : []),
  ];
}

/** Agents share it, and each gets every broadcast. */
async function checkHelloPort(): Promise<Check> {
  const socket = createSocket({ type: 'udp4', reuseAddr: true });
  try {
    await once(socket.bind(AGENT_PORT), 'listening');
    return ok('port', `UDP ${AGENT_PORT} can be used for hellos`);
  } catch (error) {
    return warning(
      'port',
      `UDP ${AGENT_PORT} cannot be used (${codeOf(error) ?? messageOf(error)}), so neighbours would be found through the station alone`,
      `stop what holds it: ss -ulpn sport = :${AGENT_PORT}`,
    );
  } finally {
    socket.close();
  }
}

async function checkMetrics(exposure: Exposure, agent: string | undefined): Promise<Check> {
  const { address } = exposure;
  try {
    // With no data folder, it writes no token.
    await (await import('../http/server.ts')).securityOf(exposure, logInto([]));
    const error = await whyNotToListen(address);
    if (!error) return ok('metrics', `they can be served on TCP ${address.port}`);
    if (agent === undefined || codeOf(error) !== 'EADDRINUSE')
      throw listenProblem(error, address, '--metrics');
    return ok('metrics', `TCP ${address.port} is in use, presumably by the running agent ${agent}`);
  } catch (error) {
    return failedWith('metrics', error);
  }
}

async function whyNotToListen({ host = '0.0.0.0', port }: ListenAddress): Promise<unknown> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen({ host, port }), 'listening');
    await once(server.close(), 'close');
    return undefined;
  } catch (error) {
    return error;
  }
}
