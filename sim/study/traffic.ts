/** The measures of the HPMM paper. Hops are the links that a message crosses. */
export interface Measures {
  /** Messages that reach the station in a second. */
  station: number;
  stationByHops: number;
  /** Messages that reach one monitoring host in a second, on average. */
  receiver: number;
  receiverByHops: number;
  /** Of the average message. Null if none is sent. */
  hops: number | null;
}

/** Adds up the messages of one scheme over one period. */
export class Traffic {
  private readonly totals = {
    station: { messages: 0, hops: 0 },
    receiver: { messages: 0, hops: 0 },
  };

  count(at: 'station' | 'receiver', hops: number, messages = 1): void {
    this.totals[at].messages += messages;
    this.totals[at].hops += messages * hops;
  }

  measures(durationMs: number, receivers: number): Measures {
    const { station, receiver } = this.totals;
    const seconds = durationMs / 1000;
    const messages = station.messages + receiver.messages;
    return {
      station: station.messages / seconds,
      stationByHops: station.hops / seconds,
      receiver: receiver.messages / seconds / receivers,
      receiverByHops: receiver.hops / seconds / receivers,
      hops: messages === 0 ? null : (station.hops + receiver.hops) / messages,
    };
  }
}
