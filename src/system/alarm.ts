/** Calls back once after a while. With no wait, it still lets what has arrived on sockets go first. */
export class Alarm {
  private timer: NodeJS.Timeout | undefined;
  private immediate: NodeJS.Immediate | undefined;

  constructor(private readonly ring: () => void) {}

  /** Takes the place of any earlier call. */
  set(afterMs: number): void {
    this.clear();
    if (afterMs > 0) this.timer = setTimeout(this.ring, Math.ceil(afterMs));
    else this.immediate = setImmediate(this.ring);
  }

  clear(): void {
    clearTimeout(this.timer);
    clearImmediate(this.immediate);
  }
}
