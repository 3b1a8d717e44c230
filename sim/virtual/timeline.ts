import Queue from 'tinyqueue';

interface Event {
  atMs: number;
  order: number;
  happen(): void;
}

/** Virtual time: runs what is scheduled in order, as fast as it can. */
export class Timeline {
  private readonly queue = new Queue<Event>([], (a, b) => a.atMs - b.atMs || a.order - b.order);
  private scheduled = 0;

  constructor(public nowMs: number) {}

  after(delayMs: number, happen: () => void): void {
    this.queue.push({ atMs: this.nowMs + delayMs, order: this.scheduled++, happen });
  }

  run(durationMs: number): void {
    const endMs = this.nowMs + durationMs;
    for (let event = this.queue.peek(); event && event.atMs <= endMs; event = this.queue.peek()) {
      this.queue.pop();
      this.nowMs = event.atMs;
      event.happen();
    }
    this.nowMs = endMs;
  }
}
