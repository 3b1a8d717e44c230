import type { FastifyInstance } from 'fastify';
import type { Reply, Request } from '../hierarchy/messages.ts';
import { loadIdentity } from '../overlay/identity.ts';
import type { NetworkKey } from '../overlay/network-key.ts';
import { Overlay, type Sender } from '../overlay/overlay.ts';
import { incidentText } from '../report/sentences.ts';
import { Clock } from '../system/clock.ts';
import { type ListenAddress, listenProblem } from '../system/listen-address.ts';
import type { Log } from '../system/log.ts';
import { createApi } from './api.ts';
import { Directory } from './directory.ts';
import { StationStore } from './store.ts';

export interface StationOptions {
  key: NetworkKey;
  dataFolder: string;
  listen: ListenAddress;
  http: ListenAddress;
  log: Log;
}

/** The management station: takes agents' word over the overlay, and answers over HTTP. */
export class LiveStation {
  /** The address of the HTTP API. */
  url = '';
  private readonly clock = new Clock();
  private readonly api: FastifyInstance;

  private constructor(
    private readonly store: StationStore,
    private readonly directory: Directory,
    readonly overlay: Overlay,
    private readonly log: Log,
  ) {
    this.api = createApi(store, directory, this.clock);
  }

  static async start({ key, dataFolder, listen, http, log }: StationOptions): Promise<LiveStation> {
    const store = await StationStore.open(dataFolder);
    const identity = await loadIdentity(dataFolder);
    const overlay = await Overlay.create({ name: 'station', key, identity, listen, log });
    const station = new LiveStation(store, new Directory(await store.listings()), overlay, log);
    await overlay.start({ answer: (from, request) => station.answer(from, request) });
    try {
      station.url = await station.api.listen({ host: http.host ?? '0.0.0.0', port: http.port });
    } catch (error) {
      await station.stop();
      throw listenProblem(error, http, '--http');
    }
    log.info(
      `station is listening for agents on port ${overlay.port}, with identity ${overlay.peerId}`,
    );
    log.info(`its API is at ${station.url}`);
    return station;
  }

  async stop(): Promise<void> {
    await Promise.all([this.api.close(), this.overlay.stop()]);
    await this.store.close();
  }

  private async answer(from: Sender, request: Request): Promise<Reply | undefined> {
    const nowMs = this.clock.now();
    switch (request.type) {
      case 'status': {
        const reply = this.directory.register(request, from.host, nowMs);
        if (request.isFirst)
          this.log.info(`agent ${request.contact.name} registered from ${from.host}`);
        await this.store.list({ contact: request.contact, heardMs: nowMs });
        return reply;
      }
      case 'lookup':
        return this.directory.lookUp(from.name, request, nowMs);
      case 'reports':
        for (const report of request.reports) this.directory.note(report);
        for (const { incident } of await this.store.accept(request.reports)) {
          this.log.info(incidentText(incident));
        }
        return {};
      case 'ask':
      case 'keep-alive':
        return undefined;
    }
  }
}
