import type { FastifyInstance } from 'fastify';
import { listen, type Security, securityOf } from '../http/server.ts';
import { STATION_HTTP_PORT } from '../overlay/ports.ts';
import { interruption } from '../system/interruption.ts';
import type { ListenAddress } from '../system/listen-address.ts';
import { createLog } from '../system/log.ts';
import { causeOf, codeOf } from '../system/problem.ts';
import { exposureOptions } from './exposure.ts';
import { listenAddress } from './parsers.ts';
import type { Settings } from './settings.ts';

const LOOPBACK = '127.0.0.1';

/** Where `--serve` is to listen. It is made before the work that it shows, so a bad option fails at once. */
export class Venue {
  private constructor(
    private readonly settings: Settings,
    readonly security: Security,
  ) {}

  static async of(settings: Settings): Promise<Venue> {
    const address = addressIn(settings) ?? { host: LOOPBACK, port: 0 };
    return new Venue(
      settings,
      await securityOf({ ...exposureOptions(settings), address }, createLog('warn')),
    );
  }

  /** Resolves with the link to the dashboard. */
  async open(server: FastifyInstance): Promise<string> {
    const given = addressIn(this.settings);
    const url = await listen(
      server,
      given ?? { host: LOOPBACK, port: STATION_HTTP_PORT },
      '--http',
    ).catch((error: unknown) => {
      if (given || codeOf(causeOf(error)) !== 'EADDRINUSE') throw error;
      return listen(server, { host: LOOPBACK, port: 0 }, '--http');
    });
    // A token that was made for this run is known nowhere else.
    const { token } = this.settings.directness('token-file') > 0 ? {} : this.security;
    return token ? `${url}/#/?token=${token}` : `${url}/`;
  }

  /** Serves until Ctrl-C. */
  async stay(server: FastifyInstance): Promise<void> {
    const stopped = interruption();
    process.stderr.write(`The dashboard is at ${await this.open(server)} until Ctrl-C.\n`);
    await stopped;
    await server.close();
  }
}

function addressIn(settings: Settings): ListenAddress | undefined {
  return settings.optional('http', listenAddress(STATION_HTTP_PORT, LOOPBACK));
}
