/** Does things one after another. One that fails holds none of the later ones up. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(act: () => Promise<T>): Promise<T> {
    const result = this.last.then(act);
    this.last = result.catch(() => undefined);
    return result;
  }

  async settled(): Promise<void> {
    await this.last;
  }
}
