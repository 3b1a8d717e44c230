import { countText } from '../report/sentences.ts';
import { printable } from '../system/text.ts';

const REDRAW_MS = 200;
const CLEAR_LINE = '\r\u001b[K';

/** One line on a terminal's standard error that says how far the work has come. Elsewhere it is silent. */
export class Progress {
  private drawnMs = performance.now();
  private isShown = false;

  /** How far reading has come. */
  show(bytes: number, share: number | undefined): void {
    if (!this.isDue) return;
    const percent = share === undefined ? '' : `, ${Math.floor(100 * share)}%`;
    this.say(`Reading: ${countText(Math.floor(bytes / 1e6))} MB${percent}`);
  }

  say(text: string): void {
    if (!this.isDue) return;
    this.drawnMs = performance.now();
    this.isShown = true;
    process.stderr.write(CLEAR_LINE + printable(text));
  }

  clear(): void {
    if (this.isShown) process.stderr.write(CLEAR_LINE);
  }

  private get isDue(): boolean {
    return process.stderr.isTTY && performance.now() - this.drawnMs >= REDRAW_MS;
  }
}
