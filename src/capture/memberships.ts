import { createSocket, type Socket } from 'node:dgram';
import { hostOf } from '../packet/address.ts';
import type { Log } from '../system/log.ts';
import { codeOf, messageOf } from '../system/problem.ts';
import type { NetworkInterface } from './interfaces.ts';

export interface Join {
  group: string;
  /** For a source-specific join. */
  source: string | undefined;
}

/**
 * Joins groups on one interface, so that a snooping switch sends them there. Each join has its own
 * socket, as the kernel allows one socket only 20. The sockets' ports are ones that no flow uses, so
 * they receive nothing.
 */
export class Memberships {
  private readonly sockets: Socket[] = [];

  constructor(joins: readonly Join[], on: NetworkInterface, log: Log) {
    for (const { group, source } of joins) {
      const complain = (reason: string): void => {
        log.warn(`cannot join ${source ? `${source}@` : ''}${group} on ${on.name}: ${reason}`);
      };
      const isIpv6 = group.includes(':');
      const ipv4 = on.isLoopback
        ? '127.0.0.1'
        : on.addresses.map(hostOf).find((host) => !host.includes(':'));
      const via = isIpv6 ? `::%${on.name}` : ipv4;
      if (via === undefined) {
        complain('it has no IPv4 address; give it one');
        continue;
      }
      const socket = createSocket(isIpv6 ? 'udp6' : 'udp4');
      this.sockets.push(socket);
      socket.on('error', (error) => complain(error.message));
      socket.bind(0, () => {
        try {
          if (source === undefined) socket.addMembership(group, via);
          else socket.addSourceSpecificMembership(source, group, via);
        } catch (error) {
          complain(codeOf(error) ?? messageOf(error));
        }
      });
    }
  }

  leave(): void {
    for (const socket of this.sockets) socket.close();
  }
}
